CREATE TABLE `root_key` (`id` int NOT NULL AUTO_INCREMENT, `name` varchar(255) NOT NULL, `note` varchar(255) NULL, `parentId` int NULL, `lft` bigint NULL, `rgt` bigint NULL, `depth` int NULL, `treeId` int NULL, INDEX `IDX_3041092f2bf4602082e4801bdd` (`treeId`, `lft`), INDEX `IDX_22b0142545e37492f203fde8ac` (`treeId`, `rgt`), INDEX `IDX_f35b7a3b763488e1f6fec9f6fd` (`parentId`, `lft`), PRIMARY KEY (`id`)) ENGINE=InnoDB;
ALTER TABLE `root_key` ADD CONSTRAINT `FK_49acb1da6506ec511d986f2c205` FOREIGN KEY (`parentId`) REFERENCES `root_key`(`id`) ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO `root_key` (`id`,`name`,`note`,`parentId`,`lft`,`rgt`,`depth`,`treeId`) VALUES
  ('1', 'A', NULL, NULL, '281474976710656', '1407374883553279', '0', '1'),
  ('2', 'F', NULL, NULL, '281474976710656', '1407374883553279', '0', '2'),
  ('3', 'E', NULL, '1', '422212465065984', '985162418487295', '1', '1'),
  ('4', 'B', NULL, '1', '382001754107323', '420384705476953', '1', '1'),
  ('8', 'G', NULL, '2', '422212465065984', '985162418487295', '1', '2'),
  ('6', 'D', NULL, '4', '409418147942773', '414901426709863', '2', '1'),
  ('7', 'C', 'Kid''s "café", 1;2', '4', '398451590408593', '403934869175683', '2', '1');
