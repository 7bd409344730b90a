import { waitFor } from './wait-for.ts';

export type ConnectorConfig = Record<string, string>;

export interface Answer<Body = unknown> {
  status: number;
  headers: Headers;
  text: string;
  /** Parsed, if the answer is JSON. */
  body: Body;
}

interface State {
  state: string;
  worker_id: string;
  trace?: string;
}

export interface ConnectorStatus {
  name: string;
  connector: State;
  tasks: (State & { id: number })[];
}

/** A client of Kafka Connect's REST API. Only the methods named after a goal fail on an error status. */
export class RestClient {
  readonly url: string;
  /** Sent with every request. */
  readonly headers: Record<string, string> = {};
  onAnswer: (answer: Answer) => void = () => {};

  constructor(url: string) {
    this.url = url;
  }

  /** A string body goes as it is, and any other as JSON. */
  async request<Body>(method: string, path: string, body?: unknown, headers = {}): Promise<Answer<Body>> {
    const response = await fetch(this.url + path, {
      method,
      headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...this.headers, ...headers },
      body: body === undefined || typeof body === 'string' ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = text !== '' && response.headers.get('content-type')?.includes('json');
    const answer = { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : text };
    this.onAnswer(answer);
    return answer;
  }

  get<Body>(path: string): Promise<Answer<Body>> {
    return this.request('GET', path);
  }

  post<Body>(path: string, body?: unknown): Promise<Answer<Body>> {
    return this.request('POST', path, body);
  }

  put<Body>(path: string, body?: unknown): Promise<Answer<Body>> {
    return this.request('PUT', path, body);
  }

  patch<Body>(path: string, body?: unknown): Promise<Answer<Body>> {
    return this.request('PATCH', path, body);
  }

  delete<Body>(path: string): Promise<Answer<Body>> {
    return this.request('DELETE', path);
  }

  async isHealthy(): Promise<boolean> {
    const answer = await this.get('/health').catch(() => undefined);
    return answer?.status === 200;
  }

  async create(name: string, config: ConnectorConfig): Promise<void> {
    const { status, text } = await this.post('/connectors', { name, config });
    if (status !== 201) throw new Error(`Creating connector ${name} got ${status}: ${text}`);
  }

  async status(name: string): Promise<ConnectorStatus | undefined> {
    const answer = await this.get<ConnectorStatus>(`/connectors/${encodeURIComponent(name)}/status`);
    return answer.status === 200 ? answer.body : undefined;
  }

  /** Fails with the trace if the connector or its task has failed. */
  async assertNotFailed(name: string): Promise<void> {
    const status = await this.status(name);
    const failed = status && [status.connector, ...status.tasks].find(({ state }) => state === 'FAILED');
    if (failed) throw new Error(`Connector ${name} failed: ${failed.trace}`);
  }

  /** Waits until the connector's task is in `state`, and returns the task's status. */
  waitForTask(name: string, state = 'RUNNING'): Promise<State> {
    let last: ConnectorStatus | undefined;
    return waitFor(
      async () => {
        last = await this.status(name);
        return last?.tasks.find((task) => task.state === state);
      },
      { what: () => `the task of ${name} to be ${state}; its status is ${JSON.stringify(last)}` },
    );
  }
}
