// Runs a script of this folder against the compiled package, which is what users run: run.mjs SCRIPT [ARGUMENTS]
import { execFileSync, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const [script, ...args] = process.argv.slice(2);
for (const step of [['scripts/install.mjs'], ['scripts/install.mjs', 'bench'], ['scripts/build.mjs']]) {
  execFileSync(process.execPath, step, { stdio: 'inherit' });
}
const env = { ...process.env, TSX_TSCONFIG_PATH: fileURLToPath(new URL('tsconfig.json', import.meta.url)) };
const options = ['--import', 'tsx', '--expose-gc'];
process.exitCode = spawnSync(process.execPath, [...options, script, ...args], { stdio: 'inherit', env }).status ?? 1;
