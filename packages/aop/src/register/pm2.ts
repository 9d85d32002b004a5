import { isStartedByPm2 } from '../../../internal/entry-script.js';

/**
 * In cluster mode, PM2 hands a worker its variables as JSON in `pm2_env`, and starts it in the daemon's folder. Its own
 * script applies both, but only after `--import`. This applies them first, as fork mode does.
 */
export function applyPm2Settings(): void {
  const { pm2_env: json } = process.env;
  if (json === undefined || !isStartedByPm2()) return;
  const settings = JSON.parse(json) as Record<string, string | undefined>;
  Object.assign(process.env, settings);
  if (settings['pm_cwd'] !== undefined) process.chdir(settings['pm_cwd']);
}
