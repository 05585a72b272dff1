export const attach = undefined;
