import { clearInterval, setInterval } from "node:timers"

/** Runs jobs in the async context of its own timer, which knows nothing of the callers'. */
export function useJobQueue() {
  const jobs: (() => void)[] = []
  let timer: NodeJS.Timeout
  beforeAll(() => void (timer = setInterval(() => jobs.splice(0).forEach((job) => job()), 2)))
  afterAll(() => clearInterval(timer))
  return <T>(work: () => Promise<T>) =>
    new Promise<T>((resolve, reject) => jobs.push(() => work().then(resolve, reject)))
}
