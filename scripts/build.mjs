// Builds an empty dist/ anew: declarations for each source file, and the code joined into a few modules. Node takes
// longer to find and link two hundred small modules than to run them. Nothing is minified.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'rolldown';

const { exports: entries } = JSON.parse(readFileSync('package.json', 'utf8'));
const names = Object.values(entries).flatMap((entry) => /^\.\/dist\/(.*)\.js$/.exec(entry.default)?.[1] ?? []);
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const compiled = 'dist/.compiled';

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--outDir', compiled, '--declarationDir', 'dist'], { stdio: 'inherit' });
await build({
  cwd: `${process.cwd()}/${compiled}`,
  input: Object.fromEntries(names.map((name) => [name, `./${name}.js`])),
  external: /^(?:node:|@|[a-z][\w-]*(?:\/|$))/,
  platform: 'node',
  tsconfig: false,
  output: { dir: `${process.cwd()}/dist`, chunkFileNames: 'chunks/[name].js' },
});
rmSync(compiled, { recursive: true });
