/** `Omit` for each member of a union. */
export type Without<T, Key extends string> = T extends unknown ? Omit<T, Key> : never;
