CREATE TABLE `scoped_sparse` (`id` int NOT NULL AUTO_INCREMENT, `name` varchar(255) NOT NULL, `note` varchar(255) NULL, `menu` varchar(255) NULL, `parentId` int NULL, `lft` bigint NULL, `rgt` bigint NULL, `depth` int NULL, INDEX `IDX_7505ff0053fe8dd32dc202b049` (`menu`, `lft`), INDEX `IDX_424243cbe69e8a07ee04ec472a` (`menu`, `rgt`), INDEX `IDX_369ef303cb23424797e76a5f27` (`parentId`, `menu`, `lft`), PRIMARY KEY (`id`)) ENGINE=InnoDB;
ALTER TABLE `scoped_sparse` ADD CONSTRAINT `FK_eec5ad1bbdede480d038b9c8778` FOREIGN KEY (`parentId`) REFERENCES `scoped_sparse`(`id`) ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO `scoped_sparse` (`id`,`name`,`note`,`menu`,`parentId`,`lft`,`rgt`,`depth`) VALUES
  ('1', 'A', NULL, 'Café ', NULL, '281474976710656', '1407374883553279', '0'),
  ('2', 'F', NULL, NULL, NULL, '281474976710656', '1407374883553279', '0'),
  ('3', 'E', NULL, 'Café ', '1', '422212465065984', '985162418487295', '1'),
  ('4', 'B', NULL, 'Café ', '1', '382001754107323', '420384705476953', '1'),
  ('8', 'G', NULL, NULL, '2', '422212465065984', '985162418487295', '1'),
  ('6', 'D', NULL, 'Café ', '4', '409418147942773', '414901426709863', '2'),
  ('7', 'C', 'Kid''s "café", 1;2', 'Café ', '4', '398451590408593', '403934869175683', '2');
