import { Module } from "@nestjs/common"
import { TypeOrmModule } from "@nestjs/typeorm"
import { CategoriesController } from "./categories.controller.js"
import { CategoriesService } from "./categories.service.js"
import { Category } from "./category.entity.js"
import { Product } from "./product.entity.js"

@Module({
  imports: [TypeOrmModule.forFeature([Category, Product])],
  controllers: [CategoriesController],
  providers: [CategoriesService],
})
export class CategoriesModule {}
