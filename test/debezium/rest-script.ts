import { waitFor } from '../support/wait-for.ts';

const MYSQL = 'io.debezium.connector.mysql.MySqlConnector';
const C = '/connectors/shop';
const ODD_NAME = 'a+b ü?';
const UNWRAP = 'io.debezium.transforms.ExtractNewRecordState';

/** Their values belong to the worker, the release or the moment, so only their types are compared. */
const VARYING = ['version', 'commit', 'worker_id', 'message', 'trace', 'last_modified'];

function typeOf(value) {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

function normalised(value) {
  if (Array.isArray(value)) return value.map(normalised);
  if (typeOf(value) !== 'object') return value;
  const entry = ([key, item]) => [key, VARYING.includes(key) ? typeOf(item) : normalised(item)];
  return Object.fromEntries(Object.entries(value).map(entry));
}

const fieldTypes = (object) => Object.entries(object).map(([key, value]) => `${key}: ${typeOf(value)}`);
const sorted = (list) => list.toSorted();
const named = (list, name) => list.find((it) => (it.definition ?? it).name === name);
const keyInfo = (info) => ({ fields: Object.keys(info), type: info.type, required: info.required });
const invalidOptions = ({ configs }) =>
  configs.filter(({ value }) => value?.errors.length).map(({ value }) => value.name);

/** Plays every public route against a worker. Gives, by step, what a client could rely on in the answer. */
export async function playRestScript({ rest, url }, config) {
  const answers = {};

  /** `view` picks from a successful answer's body the part that both workers must share. */
  async function ask(step, request, body = undefined, { view = (it) => it, headers = {} } = {}) {
    const [method, path] = request.split(' ');
    // Java Connect turns requests away while it rebalances.
    const answer = await waitFor(async () => {
      const attempt = await rest.request(method, path, body, headers);
      return !/rebalanc|stale config/i.test(attempt.body?.message ?? '') && attempt;
    });
    expectNew(step);
    answers[step] = {
      status: answer.status,
      type: answer.text === '' ? undefined : answer.headers.get('content-type')?.split(';')[0],
      location: answer.headers.get('location')?.replace(url, 'WORKER'),
      body: normalised(answer.status < 300 ? view(answer.body) : answer.body),
    };
  }

  function expectNew(step) {
    if (step in answers) throw new Error(`Two steps are called "${step}"`);
  }

  function reach(name, connector, ...tasks) {
    const states = (status) => status && [status.connector, ...status.tasks].map(({ state }) => state).join();
    return waitFor(async () => states(await rest.status(name)) === [connector, ...tasks].join(), {
      what: `${name} to be ${[connector, ...tasks]}`,
    });
  }

  const until = (path, holds) => waitFor(async () => holds((await rest.get(path)).body), { what: `${holds}` });
  const unmasked = ({ 'database.password': _, ...rest }) => rest;
  const info = { view: (body) => ({ ...body, config: unmasked(body.config) }) };
  const creation = { view: (body) => ({ ...info.view(body), tasks: typeOf(body.tasks) }) };

  await ask('root', 'GET /');
  await ask('health', 'GET /health');
  await ask('no connectors', 'GET /connectors');
  await ask('no connectors, expanded', 'GET /connectors?expand=status');
  await ask('unknown path', 'GET /nothing');
  await ask('wrong method', 'DELETE /connectors');

  for (const request of [
    ...['', '/config', '/status', '/tasks', '/tasks/0/status', '/topics', '/offsets'].map((path) => `GET ${C}${path}`),
    ...['pause', 'resume', 'stop', 'topics/reset'].map((path) => `PUT ${C}/${path}`),
    ...['restart', 'restart?includeTasks=true', 'tasks/0/restart'].map((path) => `POST ${C}/${path}`),
    ...['', '/offsets'].map((path) => `DELETE ${C}${path}`),
  ]) {
    await ask(`missing: ${request}`, request);
  }
  await ask('missing: PATCH config', `PATCH ${C}/config`, { a: 'b' });
  await ask('missing: PATCH offsets', `PATCH ${C}/offsets`, { offsets: [{ partition: { a: 'b' }, offset: null }] });

  const { 'topic.prefix': prefix, ...withoutPrefix } = config;
  await ask('create from text', 'POST /connectors', '{}', { headers: { 'content-type': 'text/plain' } });

  await ask('create', 'POST /connectors', { name: ' shop ', config: { ...config, 'tasks.max': 1 } }, creation);
  await reach('shop', 'RUNNING', 'RUNNING');
  await ask('create again', 'POST /connectors', { name: 'shop', config });
  await ask('list', 'GET /connectors/');
  await ask('list with an unknown expansion', 'GET /connectors?expand=nothing');
  await ask('list, expanded', 'GET /connectors?expand=status&expand=info', undefined, {
    view: ({ shop }) => ({ ...shop, info: info.view(shop.info) }),
  });
  await ask('info', `GET ${C}/`, undefined, info);
  await ask('config', `GET ${C}/config`, undefined, { view: unmasked });
  await ask('password', `GET ${C}/config`, undefined, { view: (body) => body['database.password'] });
  await ask('status', `GET ${C}/status`);
  await ask('tasks', `GET ${C}/tasks`, undefined, { view: (body) => body.map(info.view) });
  await ask('tasks-config', `GET ${C}/tasks-config`, undefined, { view: Object.keys });
  await ask('task status', `GET ${C}/tasks/0/status`);
  await ask('status of an unknown task', `GET ${C}/tasks/1/status`);
  await ask('status of a task that is no number', `GET ${C}/tasks/first/status`);

  await until(`${C}/topics`, (body) => body.shop.topics.length === 2);
  await ask('topics', `GET ${C}/topics`, undefined, { view: (body) => sorted(body.shop.topics) });
  await until(`${C}/offsets`, ({ offsets }) => offsets?.length === 1 && !offsets[0].offset.snapshot);
  const place = ({ partition, offset: { file, pos, gtids } }) => [partition, fieldTypes({ file, pos, gtids })];
  await ask('offsets', `GET ${C}/offsets`, undefined, { view: ({ offsets }) => offsets.map(place) });
  const offsets = (offset) => ({ offsets: [{ partition: { server: prefix }, offset }] });
  const moved = offsets({ file: 'mysql-bin.000001', pos: 4 });
  await ask('change offsets while running', `PATCH ${C}/offsets`, moved);
  await ask('reset offsets while running', `DELETE ${C}/offsets`);

  await ask('restart', `POST ${C}/restart`);
  await reach('shop', 'RUNNING', 'RUNNING');
  await ask('restart what has failed', `POST ${C}/restart?includeTasks=true&onlyFailed=true`);
  await ask('restart an unknown task', `POST ${C}/tasks/1/restart`);
  await ask('restart the task', `POST ${C}/tasks/0/restart`);
  await reach('shop', 'RUNNING', 'RUNNING');
  await ask('restart all', `POST ${C}/restart?includeTasks=true`);
  await reach('shop', 'RUNNING', 'RUNNING');
  await ask('pause', `PUT ${C}/pause`);
  await reach('shop', 'PAUSED', 'PAUSED');
  await ask('paused status', `GET ${C}/status`);
  await ask('change offsets while paused', `PATCH ${C}/offsets`, moved);
  await ask('resume', `PUT ${C}/resume`);
  await reach('shop', 'RUNNING', 'RUNNING');
  await ask('stop', `PUT ${C}/stop`);
  await reach('shop', 'STOPPED');
  await ask('stopped status', `GET ${C}/status`);
  await ask('stopped info', `GET ${C}`, undefined, info);
  await ask('stopped tasks', `GET ${C}/tasks`);

  await ask('reset topics', `PUT ${C}/topics/reset`);
  await until(`${C}/topics`, (body) => body.shop.topics.length === 0);
  await ask('change no offsets', `PATCH ${C}/offsets`, { offsets: [] });
  await ask('change offsets to nonsense', `PATCH ${C}/offsets`, offsets({ colour: 'red' }));
  await ask('change offsets', `PATCH ${C}/offsets`, moved);
  await ask('changed offsets', `GET ${C}/offsets`);
  await ask('erase an offset', `PATCH ${C}/offsets`, offsets(null));
  await ask('erased offsets', `GET ${C}/offsets`);
  await ask('reset offsets', `DELETE ${C}/offsets`);

  await ask('replace the config', `PUT ${C}/config`, { ...config, 'tombstones.on.delete': false }, info);
  await ask('replace it under another name', `PUT ${C}/config`, { ...config, name: 'other' });
  await ask('patch the config', `PATCH ${C}/config`, { 'tombstones.on.delete': null, 'include.query': 'false' }, info);
  await ask('patch in a bad value', `PATCH ${C}/config`, { 'database.port': 'many' });
  await ask('delete', `DELETE ${C}`);

  const odd = `/connectors/${encodeURIComponent(ODD_NAME)}`;
  await ask('create stopped', 'POST /connectors', { name: 'a b', config, initial_state: 'stopped' }, creation);
  await reach('a b', 'STOPPED');
  await ask('delete by an escaped name', 'DELETE /connectors/a%20b');
  await ask('create by PUT', `PUT ${odd}/config`, config, creation);
  await ask('delete what PUT created', `DELETE ${odd}`);
  const wrongPassword = { ...config, 'database.password': 'not-the-password' };
  await ask('create with a wrong password', 'POST /connectors', { name: 'locked', config: wrongPassword }, creation);
  await rest.delete('/connectors/locked');

  const plugins = (wanted) => ({ view: (body) => body.filter((plugin) => wanted.includes(plugin.class)) });
  const others = [
    UNWRAP,
    'org.apache.kafka.connect.json.JsonConverter',
    'org.apache.kafka.connect.storage.SimpleHeaderConverter',
    'org.apache.kafka.connect.transforms.predicates.TopicNameMatches',
  ];
  const kinds = (body) =>
    sorted(
      plugins(others)
        .view(body)
        .map((plugin) => `${plugin.class} ${plugin.type}`),
    );
  await ask('plugins', 'GET /connector-plugins', undefined, plugins([MYSQL, ...others]));
  await ask('all plugins', 'GET /connector-plugins?connectorsOnly=false', undefined, { view: kinds });
  const hostname = { view: (body) => keyInfo(named(body, 'database.hostname')) };
  await ask('plugin options', `GET /connector-plugins/${MYSQL}/config`, undefined, hostname);
  await ask('plugin options by a short name', 'GET /connector-plugins/MySqlConnector/config', undefined, hostname);
  await ask('transform options', `GET /connector-plugins/${UNWRAP}/config`, undefined, {
    view: (body) => keyInfo(named(body, 'add.fields')),
  });
  await ask('options of an unknown plugin', 'GET /connector-plugins/Nothing/config');

  const validate = (plugin = 'MySql') => `PUT /connector-plugins/${plugin}/config/validate`;
  const report = { view: (body) => ({ name: body.name, invalid: sorted(invalidOptions(body)) }) };
  const complete = { ...config, name: 'new' };
  await ask('validate', validate(MYSQL), complete, {
    view: (body) => ({
      fields: fieldTypes(body),
      errors: body.error_count,
      value: fieldTypes(named(body.configs, 'database.hostname').value),
    }),
  });
  await ask('validate a missing option', validate(), { ...withoutPrefix, name: 'new' }, report);
  await ask('validate a bad value', validate(), { ...complete, 'decimal.handling.mode': 'vague' }, report);
  await ask('validate a wrong password', validate(), { ...wrongPassword, name: 'new' }, report);
  await ask('validate for a form', validate(), { 'connector.class': MYSQL, topics: 'x' }, { view: fieldTypes });
  await ask('validate under another class', validate('MariaDbConnector'), complete);
  await ask('validate without a class', validate(), {});
  await ask('validate an unknown class', validate('Nothing'), { 'connector.class': 'Nothing' });

  // The Java worker here logs without Log4j and so has no loggers to read back: only the status codes can be compared.
  const logger = '/admin/loggers/io.debezium';
  await ask('loggers', 'GET /admin/loggers', undefined, { view: typeOf });
  await ask('unknown logger', 'GET /admin/loggers/org.example');
  await ask('set a level', `PUT ${logger}`, { level: 'ERROR' }, { view: typeOf });
  await ask('set a level everywhere', `PUT ${logger}?scope=cluster`, { level: 'WARN' });
  await ask('set no level', `PUT ${logger}`, {});

  // Last, since what a worker wrongly accepts may have no name to delete it by.
  for (const [step, body] of Object.entries({
    'no name': { config },
    'an empty name': { name: ' ', config },
    'a control character in the name': { name: 'a\u0007', config },
    'two names': { name: 'shop', config: { ...config, name: 'other' } },
    'no config': { name: 'shop' },
    'no class': { name: 'shop', config: {} },
    'an unknown class': { name: 'shop', config: { ...config, 'connector.class': 'org.example.Nothing' } },
    'a missing option': { name: 'shop', config: withoutPrefix },
    'a bad value': { name: 'shop', config: { ...config, 'database.port': 'many' } },
    'an unknown transform': { name: 'shop', config: { ...config, transforms: 'x', 'transforms.x.type': 'a.B' } },
    'an unknown state': { name: 'shop', config, initial_state: 'ASLEEP' },
    'an unknown field': { name: 'shop', config, colour: 'red' },
    'broken JSON': '{"name": ',
  })) {
    const stopped = typeof body === 'string' ? body : { initial_state: 'STOPPED', ...body };
    await ask(`create with ${step}`, 'POST /connectors', stopped, creation);
    await rest.delete(C);
  }
  return answers;
}
