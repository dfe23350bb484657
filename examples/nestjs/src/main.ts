import { Logger } from "@nestjs/common"
import { NestFactory } from "@nestjs/core"
import { AppModule } from "./app.module.js"

const app = await NestFactory.create(AppModule)
app.enableShutdownHooks()
// There is no login, so only this machine may connect.
await app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1")
Logger.log(`Listening on ${await app.getUrl()}`)
