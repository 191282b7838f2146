// Times a new process from its start to its first verdict on GitHub's REST description, against openapi-backend.
// Usage, after npm ci: node bench/openapi-startup.mjs [--rounds 9]
import { execFileSync, execSync } from 'node:child_process';
import { mkdirSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const PEERS = { '@octokit/openapi': '24.0.0', 'openapi-backend': '5.23.0' };
const TARGET = 0.5;

const { values } = parseArgs({ options: { rounds: { type: 'string', default: '9' } } });
const rounds = Number(values.rounds);
if (!Number.isInteger(rounds) || rounds < 1)
  throw new RangeError(`--rounds must be a whole number, not ${values.rounds}`);

const root = fileURLToPath(new URL('..', import.meta.url));
// The description's package unpacks to hundreds of megabytes, so it is kept out of the project, and between runs.
const folder = join(tmpdir(), 'relayware-openapi-startup');
const document = join(folder, 'node_modules/@octokit/openapi/generated/api.github.com.json');

/** Each prints whether a body is fit for POST /markdown. openapi-backend cannot compile some larger operations. */
const PROGRAMS = {
  relayware: `
    import { ServerRequest } from 'relayware';
    import { InvalidBody, ValidatorBuilder } from 'relayware/openapi';
    const [document, path, body] = process.argv.slice(2);
    const validator = await new ValidatorBuilder().fromJsonFile(document).getServerRequestValidator();
    const request = new ServerRequest('POST', path, { headers: { 'content-type': 'application/json' }, body });
    const refused = (error) => (error instanceof InvalidBody ? false : Promise.reject(error));
    console.log(await validator.validate(request).then(() => true, refused));`,
  'openapi-backend': `
    import { OpenAPIBackend } from 'openapi-backend';
    const [definition, path, body] = process.argv.slice(2);
    const api = await new OpenAPIBackend({ definition, quick: true, ajvOpts: { logger: false } }).init();
    const headers = { 'content-type': 'application/json' };
    console.log(api.validateRequest({ method: 'POST', path, headers, body: JSON.parse(body) }).valid);`,
  // The floor: what any validator pays before it can begin.
  'node and JSON.parse': `
    import { readFileSync } from 'node:fs';
    JSON.parse(readFileSync(process.argv[2], 'utf8'));`,
};

function prepare() {
  const link = join(folder, 'node_modules/relayware');
  mkdirSync(folder, { recursive: true });
  rmSync(link, { force: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, type: 'module', dependencies: PEERS }));
  execSync('npm install --no-audit --no-fund --ignore-scripts --loglevel=error', { cwd: folder, stdio: 'inherit' });
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd: root, stdio: 'inherit' });
  symlinkSync(root, link, 'junction');
  for (const [name, source] of Object.entries(PROGRAMS)) writeFileSync(join(folder, `${name}.js`), source);
}

function run(name, body) {
  const args = [`${name}.js`, document, '/markdown', JSON.stringify(body)];
  const start = performance.now();
  const verdict = execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8' }).trim();
  return { verdict, ms: performance.now() - start };
}

function median(numbers) {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
}

prepare();
const good = { text: 'Hello', mode: 'gfm' };
for (const name of ['relayware', 'openapi-backend']) {
  if (run(name, good).verdict !== 'true' || run(name, { text: 7 }).verdict !== 'false') {
    throw new Error(`${name} gave a wrong verdict`);
  }
}

const names = Object.keys(PROGRAMS);
const times = Object.fromEntries(names.map((name) => [name, []]));
// The order turns each round, so that a change in the machine's load falls on all alike.
for (let round = 0; round < rounds; round++) {
  for (const name of round % 2 === 0 ? names : names.toReversed()) times[name].push(run(name, good).ms);
}

const ratio = median(times.relayware.map((ms, round) => ms / times['openapi-backend'][round]));
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
console.log(
  `${Object.entries(PEERS)
    .map((peer) => peer.join(' '))
    .join(', ')}; ${(statSync(document).size / 1e6).toFixed(1)} MB`,
);
for (const name of names) console.log(`${name.padEnd(20)} ${median(times[name]).toFixed(0).padStart(6)} ms`);
console.log(`Median ratio of ${rounds} rounds: ${ratio.toFixed(2)} (target: at most ${TARGET})`);
process.exitCode = ratio <= TARGET ? 0 : 1;
