import { WebApplication } from '@mini/web';

await WebApplication.run({ root: import.meta.dirname, config: '../application.properties' });
