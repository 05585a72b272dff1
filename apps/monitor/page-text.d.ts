// `page-files.ts` imports these as text.
declare module "*/index.html" {
  const text: string;
  export default text;
}
declare module "*/monitor.css" {
  const text: string;
  export default text;
}
declare module "*/monitor.js" {
  const text: string;
  export default text;
}
