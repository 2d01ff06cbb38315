/* Parts of libraries that have no types of their own. scripts/bundle.mjs maps `lzma1/decoder` to its file. */

// Taking undici's agent and request alone leaves out its fetch, WebSocket and mocks: two thirds of its start-up.
declare module 'undici/lib/dispatcher/env-http-proxy-agent.js' {
  export { EnvHttpProxyAgent as default } from 'undici';
}

declare module 'undici/lib/api/api-request.js' {
  import type { Dispatcher } from 'undici';
  export default function request(
    this: Dispatcher,
    options: Dispatcher.RequestOptions,
  ): Promise<Dispatcher.ResponseData>;
}

// The public functions of these two decode a whole file in one call. Their versions are pinned, as these are internals.
declare module 'lzma1/decoder' {
  export class Decoder {
    initDecompression(
      input: { readByte(): number },
      output: { writeBytes(source: Uint8Array, offset: number, length: number): void },
    ): void;
    /** 0 to go on, 1 at the end, -1 for corrupt input. */
    codeOneChunk(): number;
    flush(): void;
  }
}

declare module 'seek-bzip' {
  export default class Bunzip {
    constructor(
      input: { readByte(): number; read(buffer: Buffer, offset: number, length: number): number },
      output: { writeByte(byte: number): void },
    );
    reader: { read(bits: number): number };
    streamCRC: number;
    _init_block(): boolean;
    _read_bunzip(): void;
  }
}
