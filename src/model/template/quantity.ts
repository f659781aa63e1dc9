const QUANTITY = /^([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d+)|([KMGTPE])i|([numkMGTPE]))?$/;
const EXPONENTS: Record<string, number> = { n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

/** One spelling for each amount: `1Gi` and `1073741824`, or `0.5` and `500m`. Other text stays as it is. */
export function canonicalQuantity(text: string): string {
  const [, digits, exponent, binary, decimal = ''] = QUANTITY.exec(text.trim()) ?? [];
  if (digits === undefined) return text;
  const thousandths = Number(`${digits}e${Number(exponent ?? EXPONENTS[decimal] ?? 0) + 3}`);
  // The API rounds up to a thousandth.
  return `${Math.ceil(thousandths * (binary ? 1024 ** ('KMGTPE'.indexOf(binary) + 1) : 1))}m`;
}
