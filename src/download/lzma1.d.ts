// lzma1 ships its TypeScript source as its types, and that does not compile under our settings.
export function decompress(data: Uint8Array): Uint8Array;
