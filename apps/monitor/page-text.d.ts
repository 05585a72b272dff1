// `page-files.ts` imports these as text.
declare module "*/page/index.html" {
  const text: string;
  export default text;
}
declare module "*/page/monitor.css" {
  const text: string;
  export default text;
}
declare module "*/page/monitor.js" {
  const text: string;
  export default text;
}
declare module "*/page/table.js" {
  const text: string;
  export default text;
}
declare module "*/page/detail.js" {
  const text: string;
  export default text;
}
declare module "*/page/figures.js" {
  const text: string;
  export default text;
}
declare module "*/page/words.js" {
  const text: string;
  export default text;
}
