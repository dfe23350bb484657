CREATE TABLE `scoped_dense` (`id` int NOT NULL AUTO_INCREMENT, `name` varchar(255) NOT NULL, `note` varchar(255) NULL, `menu` varchar(255) NULL, `site` int NOT NULL, `parentId` int NULL, `lft` bigint NULL, `rgt` bigint NULL, `depth` int NULL, INDEX `IDX_08fd43a6f51225a72a1e7f09f0` (`site`, `menu`, `lft`), INDEX `IDX_fd6ffc1280a3a2e764cd5e4073` (`parentId`, `site`, `menu`), PRIMARY KEY (`id`)) ENGINE=InnoDB;
ALTER TABLE `scoped_dense` ADD CONSTRAINT `FK_d20b352a9f5703ae4e1a8a78e3c` FOREIGN KEY (`parentId`) REFERENCES `scoped_dense`(`id`) ON DELETE NO ACTION ON UPDATE NO ACTION;
INSERT INTO `scoped_dense` (`id`,`name`,`note`,`menu`,`site`,`parentId`,`lft`,`rgt`,`depth`) VALUES
  ('1', 'A', NULL, '07', '1', NULL, '1', '10', '0'),
  ('2', 'F', NULL, 'main', '2', NULL, '1', '4', '0'),
  ('3', 'E', NULL, '07', '1', '1', '8', '9', '1'),
  ('4', 'B', NULL, '07', '1', '1', '2', '7', '1'),
  ('8', 'G', NULL, 'main', '2', '2', '2', '3', '1'),
  ('6', 'D', NULL, '07', '1', '4', '5', '6', '2'),
  ('7', 'C', 'Kid''s "café", 1;2', '07', '1', '4', '3', '4', '2');
