/** Where the scan finds modules. Paths are relative to the root, with forward slashes. */
export interface ModuleSource {
  /** The modules in a folder and below it, sorted; `undefined` where there is no such folder. */
  list(folder: string): string[] | undefined;
  /** Makes the `load` of these modules quick, and runs none of them. */
  preload?(paths: readonly string[]): Promise<void>;
  load(path: string): Promise<object>;
  /** The module's source text, where that can be had. */
  text(path: string): string | undefined;
  /** The folder as a message should name it. */
  describe(folder: string): string;
}

export const SCRIPT_EXTENSION = /\.[cm]?[jt]s$|\.[jt]sx$/;

const NOT_APPLICATION_CODE = [
  /\.d\.([^./]+\.)?[cm]?ts$/,
  /\.(test|spec)\.[^./]+$/,
  /(^|\/)(node_modules|__tests__|__mocks__|\.[^/]*)(\/|$)/,
  /^main\.[^/]*$/,
];

/** Whether the scan passes over this file or folder whatever the configuration says. */
export function isNeverScanned(path: string, scannedFolder: string): boolean {
  return (
    NOT_APPLICATION_CODE.some((pattern) => pattern.test(path)) || (scannedFolder === '' && /^tests?(\/|$)/.test(path))
  );
}
