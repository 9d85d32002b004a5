import type { Setup } from '@mini/core';
import nodeModule from 'node:module';
import { dirname, join } from 'node:path';
import { problem } from '../../../internal/problems.js';
import type { HandlerCall } from '../exchange/handler-call.js';
import { builtInRoute, staticFilesRoute } from '../handling/built-in-handlers.js';
import { ResponseEntity } from '../results/response-entity.js';
import type { Route } from '../routing/route-table.js';

/** The package holds more, among it a page that loads a sample API from another host. */
const FILES = ['swagger-ui.css', 'index.css', 'swagger-ui-bundle.js', 'favicon-32x32.png'];

/**
 * Takes the place of the application's own policy, under which the page might not run. With it, the browser asks no
 * other host, not even for an image in a schema's description.
 */
const POLICY =
  "default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; base-uri 'none'; frame-ancestors 'self'";

/** Without `validatorUrl: null`, Swagger UI may send the document's address to an online validator. */
const START_SCRIPT = `const domNode = document.getElementById('swagger-ui');
SwaggerUIBundle({ domNode, url: domNode.dataset.url, validatorUrl: null, deepLinking: true });
`;

/** Swagger UI's page under `base`, and the files that it loads. Reports it if the package is not installed. */
export function swaggerUiRoutes(setup: Setup, base: string, documentPath: string, title: string): Route[] {
  const folder = findPackage(setup);
  if (folder === undefined) return [];
  const page = ({ exchange: { forwardedContextPath: contextPath } }: HandlerCall): ResponseEntity =>
    ResponseEntity.ok(pageHtml(contextPath + base, contextPath + documentPath, title))
      .contentType('text/html')
      .header('content-security-policy', POLICY);
  const script = (): ResponseEntity => ResponseEntity.ok(START_SCRIPT).contentType('text/javascript');
  return [
    builtInRoute(base, 'swaggerUi', page),
    ...(base === '' ? [] : [builtInRoute(`${base}/`, 'swaggerUi', page)]),
    builtInRoute(`${base}/start.js`, 'swaggerUi', script),
    ...FILES.map((file) => staticFilesRoute(folder, `${base}/${file}`, 0)),
  ];
}

function findPackage(setup: Setup): string | undefined {
  try {
    // A CommonJS bundle has no `import.meta.url`.
    const require = nodeModule.createRequire(import.meta.url ?? join(process.cwd(), 'main.js'));
    return dirname(require.resolve('swagger-ui-dist/package.json'));
  } catch (cause) {
    const message = 'Swagger UI comes from the package swagger-ui-dist, which is not installed.';
    const remedy = 'Run "npm install swagger-ui-dist", or remove web.openapi.ui.';
    setup.error(problem('MISSING_PACKAGE', setup.settings.placeOf('web.openapi.ui'), message, remedy, cause));
    return undefined;
  }
}

function pageHtml(base: string, documentUrl: string, title: string): string {
  const files = escapeHtml(base);
  return `<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${escapeHtml(title)}</title>
  <link rel="icon" href="${files}/favicon-32x32.png">
  <link rel="stylesheet" href="${files}/swagger-ui.css">
  <link rel="stylesheet" href="${files}/index.css">
</head>
<body>
  <div id="swagger-ui" data-url="${escapeHtml(documentUrl)}"></div>
  <script src="${files}/swagger-ui-bundle.js"></script>
  <script src="${files}/start.js"></script>
</body>
</html>
`;
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.codePointAt(0)};`);
}
