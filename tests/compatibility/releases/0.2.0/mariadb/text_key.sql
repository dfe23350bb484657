CREATE TABLE `text_key` (`id` varchar(255) NOT NULL, `name` varchar(255) NOT NULL, `note` varchar(255) NULL, `parentId` varchar(255) NULL, `lft` bigint NULL, `rgt` bigint NULL, `depth` int NULL, INDEX `IDX_dd65c34b14e1cd33c3c6ccce46` (`lft`), INDEX `IDX_eb902b0248ccb64f8ea074d997` (`rgt`), INDEX `IDX_83bc774c10908409c2f0691169` (`parentId`, `lft`), PRIMARY KEY (`id`)) ENGINE=InnoDB;
ALTER TABLE `text_key` ADD CONSTRAINT `FK_4ebb544fe286ceed6478531b7b5` FOREIGN KEY (`parentId`) REFERENCES `text_key`(`id`) ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO `text_key` (`id`,`name`,`note`,`parentId`,`lft`,`rgt`,`depth`) VALUES
  ('A', 'A', NULL, NULL, '281474976710656', '1407374883553279', '0'),
  ('F', 'F', NULL, NULL, '1433763162619904', '1512927999819776', '0'),
  ('B', 'B', NULL, 'A', '382001754107323', '420384705476953', '1'),
  ('E', 'E', NULL, 'A', '422212465065984', '985162418487295', '1'),
  ('G', 'G', NULL, 'F', '1443658767269888', '1483241185869823', '1'),
  ('C', 'C', 'Kid''s "café", 1;2', 'B', '398451590408593', '403934869175683', '2'),
  ('D', 'D', NULL, 'B', '409418147942773', '414901426709863', '2');
