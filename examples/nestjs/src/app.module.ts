import { Module, ValidationPipe } from "@nestjs/common"
import { APP_FILTER, APP_PIPE } from "@nestjs/core"
import { TypeOrmModule } from "@nestjs/typeorm"
import { CategoriesModule } from "./categories/categories.module.js"
import { databaseOptions } from "./database/options.js"
import { TreeExceptionFilter } from "./tree-exception.filter.js"

@Module({
  imports: [
    TypeOrmModule.forRootAsync({
      useFactory: () => ({ ...databaseOptions(), migrationsRun: true }),
    }),
    CategoriesModule,
  ],
  providers: [
    { provide: APP_FILTER, useClass: TreeExceptionFilter },
    {
      provide: APP_PIPE,
      useValue: new ValidationPipe({
        transform: true,
        whitelist: true,
        forbidNonWhitelisted: true,
      }),
    },
  ],
})
export class AppModule {}
