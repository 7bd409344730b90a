import type {
  Catalog,
  CheckReport,
  Config,
  Listing,
  PartitionOffset,
  Preview,
  Progress,
  Records,
  Sample,
  Status,
  TableName,
  Verification,
  Warning,
  Workers,
} from './answers.ts';
import { request, unlessMissing } from './request.ts';

const connect = (name: string) => `/connectors/${encodeURIComponent(name)}`;
const own = (name: string) => `/tailrace${connect(name)}`;

export const api = {
  names: () => request<string[]>('GET', '/connectors'),
  listing: () => request<Listing>('GET', '/connectors?expand=status&expand=info'),
  workers: () => request<Workers>('GET', '/tailrace/workers'),

  check: (config: Config) => request<CheckReport>('POST', '/tailrace/check', { config }),
  catalog: (config: Config) => request<Catalog>('POST', '/tailrace/catalog', { config }),
  preview: (config: Config, table: TableName) => request<Preview>('POST', '/tailrace/preview', { config, ...table }),
  create: ({ name, ...config }: Config) => request<{ name: string }>('POST', '/connectors', { name, config }),

  config: (name: string) => request<Config>('GET', `${connect(name)}/config`),
  status: (name: string) => request<Status>('GET', `${connect(name)}/status`),
  progress: (name: string) => request<Progress>('GET', `${own(name)}/progress`),
  history: async (name: string, since: number) =>
    (await request<{ samples: Sample[] }>('GET', `${own(name)}/history?since=${since}`)).samples,
  warnings: async (name: string) => (await request<{ warnings: Warning[] }>('GET', `${own(name)}/warnings`)).warnings,
  records: (name: string, query: URLSearchParams) => request<Records>('GET', `${own(name)}/records?${query}`),

  save: (name: string, config: Config) => request('PUT', `${connect(name)}/config`, config),
  order: (name: string, verb: 'pause' | 'resume' | 'stop') => request('PUT', `${connect(name)}/${verb}`),
  restart: (name: string) => request('POST', `${connect(name)}/restart?includeTasks=true`),
  delete: (name: string) => request('DELETE', connect(name)),

  offsets: (name: string) => request<{ offsets: PartitionOffset[] }>('GET', `${connect(name)}/offsets`),
  setOffset: (name: string, entry: PartitionOffset) =>
    request('PATCH', `${connect(name)}/offsets`, { offsets: [entry] }),
  resetOffsets: (name: string) => request('DELETE', `${connect(name)}/offsets`),

  snapshot: (name: string, table: string, where: string) =>
    request('POST', `${own(name)}/snapshot`, { tables: [table], filters: where ? [{ table, where }] : [] }),
  steerSnapshot: (name: string, verb: 'pause' | 'resume' | 'stop') => request('PUT', `${own(name)}/snapshot/${verb}`),

  verification: (name: string) => unlessMissing(request<Verification>('GET', `${own(name)}/verify`)),
  verify: (name: string, repair: boolean) => request('POST', `${own(name)}/verify`, { repair }),
  cancelVerification: (name: string) => request('DELETE', `${own(name)}/verify`),
};
