import { applyDecorators } from "@nestjs/common"
import { Type } from "class-transformer"
import { IsInt, IsOptional, Matches, Max, Min, ValidateIf } from "class-validator"

// PostgreSQL fails on an id beyond 32 bits and on text with a NUL, so neither may reach it.
const IsId = () => applyDecorators(IsInt(), Min(1), Max(2 ** 31 - 1))
const IsName = () =>
  Matches(/^\P{Cc}{1,100}$/u, { message: "$property must be one line of 1 to 100 characters" })
const IsSlug = () =>
  Matches(/^[a-z0-9-]{1,60}$/, { message: "$property must be 1 to 60 of a-z, 0-9 and -" })

export class ShopParams {
  @IsSlug()
  shop!: string
}

export class CategoryParams extends ShopParams {
  @Type(() => Number)
  @IsId()
  id!: number
}

export class UrlQuery {
  @Matches(/^[a-z0-9/-]+$/, { message: "url must be slugs joined by /" })
  url!: string
}

export class PageQuery {
  @Type(() => Number)
  @IsInt()
  @Min(1)
  @Max(100)
  take: number = 50

  /** The `next` of the page before. */
  @Type(() => Number)
  @IsOptional()
  @IsId()
  after?: number
}

export class RenameCategoryDto {
  @IsName()
  name!: string

  @IsSlug()
  slug!: string
}

export class CreateCategoryDto extends RenameCategoryDto {
  @IsOptional()
  @IsId()
  parentId: number | null = null
}

export class MoveCategoryDto {
  /** Required, so that only an explicit `null` makes a root. */
  @ValidateIf((_, value) => value !== null)
  @IsId()
  parentId!: number | null

  /** The place among the new siblings: from 0, or negative from the end. */
  @IsInt()
  index: number = -1
}

export class CreateProductDto {
  @IsName()
  name!: string
}
