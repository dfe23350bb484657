CREATE TABLE `soft_sparse` (`id` int NOT NULL AUTO_INCREMENT, `name` varchar(255) NOT NULL, `note` varchar(255) NULL, `deletedAt` datetime(6) NULL, `parentId` int NULL, `lft` bigint NULL, `rgt` bigint NULL, `depth` int NULL, INDEX `IDX_5b23132dc72df2972bc4e41fb9` (`lft`), INDEX `IDX_55d5b7f60c232432afc0a03861` (`rgt`), INDEX `IDX_db649e4e6b38bc5db23b8f143f` (`parentId`, `lft`), PRIMARY KEY (`id`)) ENGINE=InnoDB;
ALTER TABLE `soft_sparse` ADD CONSTRAINT `FK_46fca6e5ee6cfe002e01eebd80d` FOREIGN KEY (`parentId`) REFERENCES `soft_sparse`(`id`) ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO `soft_sparse` (`id`,`name`,`note`,`deletedAt`,`parentId`,`lft`,`rgt`,`depth`) VALUES
  ('1', 'A', NULL, NULL, NULL, '281474976710656', '1407374883553279', '0'),
  ('2', 'F', NULL, NULL, NULL, '1433763162619904', '1512927999819776', '0'),
  ('3', 'E', NULL, NULL, '1', '422212465065984', '985162418487295', '1'),
  ('4', 'B', NULL, NULL, '1', '382001754107323', '420384705476953', '1'),
  ('8', 'G', NULL, NULL, '2', '1443658767269888', '1483241185869823', '1'),
  ('6', 'D', NULL, NULL, '4', '409418147942773', '414901426709863', '2'),
  ('7', 'C', 'Kid''s "café", 1;2', NULL, '4', '398451590408593', '403934869175683', '2'),
  ('9', 'H', NULL, '2026-12-24 18:22:05.000000', '8', '1448606569594880', '1468397778894847', '2'),
  ('10', 'I', NULL, '2026-12-24 18:22:05.000000', '9', '1451080470757376', '1460976075407359', '3'),
  ('11', 'J', NULL, '2026-12-24 18:22:04.000000', '9', '1461208003641343', '1461903788343294', '3');
