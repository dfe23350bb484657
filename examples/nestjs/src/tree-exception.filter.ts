import { type ArgumentsHost, Catch, HttpException, HttpStatus } from "@nestjs/common"
import { BaseExceptionFilter } from "@nestjs/core"
import { EntityNotFoundError, QueryFailedError } from "typeorm"
import { NestedSetError, type NestedSetErrorCode } from "typeorm-nested-set"

type ErrorCode = NestedSetErrorCode | "DUPLICATE_URL" | "ORPHANED_PRODUCT"

const { BAD_REQUEST, CONFLICT, NOT_FOUND, SERVICE_UNAVAILABLE, UNPROCESSABLE_ENTITY } = HttpStatus

// The errors' own messages are written for developers, so clients get these.
const answers: Partial<Record<ErrorCode, [status: HttpStatus, message: string]>> = {
  INVALID_INPUT: [BAD_REQUEST, "The request is not valid."],
  NODE_NOT_FOUND: [NOT_FOUND, "There is no such category."],
  INVALID_MOVE: [CONFLICT, "A category cannot go inside itself."],
  DUPLICATE_URL: [CONFLICT, "Another category has that URL."],
  HAS_CHILDREN: [CONFLICT, "The category still has subcategories."],
  ORPHANED_PRODUCT: [CONFLICT, "A product would be left without its category."],
  INVALID_POSITION: [UNPROCESSABLE_ENTITY, "There is no such place among the siblings."],
  PATH_TOO_LONG: [UNPROCESSABLE_ENTITY, "A URL would be too long."],
  LOCK_TIMEOUT: [SERVICE_UNAVAILABLE, "The shop is busy. Try again."],
  WRITE_CONFLICT: [SERVICE_UNAVAILABLE, "The shop is busy. Try again."],
}

// The schema has one unique index, and one foreign key that the tree does not look after.
const driverCodes: Partial<Record<string, ErrorCode>> = {
  SQLITE_CONSTRAINT_UNIQUE: "DUPLICATE_URL",
  SQLITE_CONSTRAINT_FOREIGNKEY: "ORPHANED_PRODUCT",
  "23505": "DUPLICATE_URL", // PostgreSQL's unique_violation
  "23503": "ORPHANED_PRODUCT", // PostgreSQL's foreign_key_violation
}

type Failure = NestedSetError | EntityNotFoundError | QueryFailedError<Error & { code: string }>

@Catch(NestedSetError, EntityNotFoundError, QueryFailedError)
export class TreeExceptionFilter extends BaseExceptionFilter {
  override catch(error: Failure, host: ArgumentsHost): void {
    const code = codeOf(error)
    const answer = code && answers[code]
    // Anything else is the server's fault: Nest logs it and answers 500.
    if (!answer) return super.catch(error, host)

    const [statusCode, message] = answer
    super.catch(new HttpException({ statusCode, code, message }, statusCode), host)
  }
}

function codeOf(error: Failure): ErrorCode | undefined {
  if (error instanceof NestedSetError) return error.code
  if (error instanceof EntityNotFoundError) return "NODE_NOT_FOUND"
  return driverCodes[error.driverError.code]
}
