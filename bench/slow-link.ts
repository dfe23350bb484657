import { once } from "node:events"
import { connect, createServer, type AddressInfo, type Socket } from "node:net"
import type { DataSourceOptions } from "typeorm"

const delayMilliseconds = 2

/**
 * Gives `work` a way to the server through a proxy on loopback that delays each round trip.
 * Call it outside the measuring process, so that the proxy does not take that one's time.
 */
export async function withSlowLink<T>(
  options: DataSourceOptions,
  work: (slow: DataSourceOptions | undefined) => Promise<T>,
): Promise<T> {
  if (!("port" in options)) return work(undefined)
  const { host, port } = options as { host: string; port: number }
  const sockets = new Set<Socket>()
  const proxy = createServer({ noDelay: true }, (client) => {
    const server = connect({ host, port, noDelay: true })
    const later = (act: () => void): unknown => setTimeout(act, delayMilliseconds)
    client.on("data", (chunk) => later(() => server.write(chunk)))
    client.on("close", () => later(() => server.end()))
    server.pipe(client)
    for (const socket of [client, server]) {
      sockets.add(socket)
      socket.on("error", () => [client, server].forEach((each) => each.destroy()))
    }
  })
  await once(proxy.listen(0, "127.0.0.1"), "listening")
  try {
    const { port } = proxy.address() as AddressInfo
    return await work({ ...options, host: "127.0.0.1", port } as DataSourceOptions)
  } finally {
    proxy.close()
    for (const socket of sockets) socket.destroy()
  }
}
