import {
  Body,
  Controller,
  Delete,
  Get,
  HttpCode,
  HttpStatus,
  Param,
  Post,
  Put,
  Query,
} from "@nestjs/common"
import {
  CategoryParams,
  CreateCategoryDto,
  CreateProductDto,
  MoveCategoryDto,
  PageQuery,
  RenameCategoryDto,
  ShopParams,
  UrlQuery,
} from "./categories.dto.js"
import { CategoriesService } from "./categories.service.js"

@Controller("shops/:shop/categories")
export class CategoriesController {
  constructor(private readonly categories: CategoriesService) {}

  @Get()
  roots(@Param() { shop }: ShopParams, @Query() page: PageQuery) {
    return this.categories.roots(shop, page)
  }

  @Get("lookup")
  findByUrl(@Param() { shop }: ShopParams, @Query() { url }: UrlQuery) {
    return this.categories.findByUrl(shop, url)
  }

  @Get(":id")
  findOne(@Param() { shop, id }: CategoryParams) {
    return this.categories.findOne(shop, id)
  }

  @Get(":id/breadcrumbs")
  breadcrumbs(@Param() { shop, id }: CategoryParams) {
    return this.categories.breadcrumbs(shop, id)
  }

  @Get(":id/subtree")
  subtree(@Param() { shop, id }: CategoryParams, @Query() page: PageQuery) {
    return this.categories.subtree(shop, id, page)
  }

  @Get(":id/product-counts")
  productCounts(@Param() { shop, id }: CategoryParams) {
    return this.categories.productCounts(shop, id)
  }

  @Post()
  create(@Param() { shop }: ShopParams, @Body() body: CreateCategoryDto) {
    return this.categories.create(shop, body)
  }

  @Put(":id")
  rename(@Param() { shop, id }: CategoryParams, @Body() body: RenameCategoryDto) {
    return this.categories.rename(shop, id, body)
  }

  @Put(":id/position")
  move(@Param() { shop, id }: CategoryParams, @Body() body: MoveCategoryDto) {
    return this.categories.move(shop, id, body)
  }

  @Delete(":id")
  @HttpCode(HttpStatus.NO_CONTENT)
  remove(@Param() { shop, id }: CategoryParams) {
    return this.categories.remove(shop, id)
  }

  @Post(":id/products")
  addProduct(@Param() { shop, id }: CategoryParams, @Body() body: CreateProductDto) {
    return this.categories.addProduct(shop, id, body)
  }
}
