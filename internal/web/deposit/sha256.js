// A worker that hashes files by SHA-256 (FIPS 180-4). The browser's own digest takes a file only in one piece, which
// a large one does not fit into, and is missing from pages that came by plain HTTP.
//
// It is sent a list of buffers and files. It answers {hashed} as a file goes by, and then {sums} or {unreadable}.

/** @type {number[]} */
const primes = [];
for (let n = 2; primes.length < 64; n++) {
  if (primes.every(prime => n % prime !== 0)) primes.push(n);
}

/** @param {number} root */
const fraction = root => ((root % 1) * 2 ** 32) | 0;
const initial = Int32Array.from(primes.slice(0, 8), prime => fraction(Math.sqrt(prime)));
const constants = Int32Array.from(primes, prime => fraction(Math.cbrt(prime)));
const schedule = new Int32Array(64);

/**
 * absorb takes whole blocks of 64 bytes into the state.
 * @param {Int32Array} state
 * @param {DataView} blocks
 */
function absorb(state, blocks) {
  const w = schedule;
  for (let at = 0, end = blocks.byteLength; at < end; at += 64) {
    for (let i = 0; i < 16; i++) w[i] = blocks.getInt32(at + 4 * i);
    for (let i = 16; i < 64; i++) {
      const x = w[i - 15];
      const y = w[i - 2];
      const sigma0 = ((x >>> 7) | (x << 25)) ^ ((x >>> 18) | (x << 14)) ^ (x >>> 3);
      const sigma1 = ((y >>> 17) | (y << 15)) ^ ((y >>> 19) | (y << 13)) ^ (y >>> 10);
      w[i] = (w[i - 16] + sigma0 + w[i - 7] + sigma1) | 0;
    }
    let a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
    for (let i = 0; i < 64; i++) {
      const sum1 = ((e >>> 6) | (e << 26)) ^ ((e >>> 11) | (e << 21)) ^ ((e >>> 25) | (e << 7));
      const sum0 = ((a >>> 2) | (a << 30)) ^ ((a >>> 13) | (a << 19)) ^ ((a >>> 22) | (a << 10));
      const first = (h + sum1 + (g ^ (e & (f ^ g))) + constants[i] + w[i]) | 0;
      const second = (sum0 + ((a & b) | (c & (a | b)))) | 0;
      h = g; g = f; f = e; e = (d + first) | 0;
      d = c; c = b; b = a; a = (first + second) | 0;
    }
    state[0] += a; state[1] += b; state[2] += c; state[3] += d;
    state[4] += e; state[5] += f; state[6] += g; state[7] += h;
  }
}

/**
 * finish takes the last piece, and returns the checksum in hexadecimal.
 * @param {Int32Array} state
 * @param {ArrayBuffer} piece
 * @param {number} length That of all pieces together.
 */
function finish(state, piece, length) {
  const rest = piece.byteLength % 64;
  absorb(state, new DataView(piece, 0, piece.byteLength - rest));
  const padded = new Uint8Array(rest < 56 ? 64 : 128);
  padded.set(new Uint8Array(piece, piece.byteLength - rest));
  padded[rest] = 0x80;
  const blocks = new DataView(padded.buffer);
  blocks.setBigUint64(padded.length - 8, BigInt(length) * 8n);
  absorb(state, blocks);
  return Array.from(state, word => (word >>> 0).toString(16).padStart(8, "0")).join("");
}

const pieceSize = 8 << 20;

/** @param {ArrayBuffer | Blob} content */
async function hash(content) {
  const state = initial.slice();
  if (content instanceof ArrayBuffer) return finish(state, content, content.byteLength);
  let reading = content.slice(0, pieceSize).arrayBuffer();
  for (let hashed = pieceSize; hashed < content.size; hashed += pieceSize) {
    const piece = await reading;
    reading = content.slice(hashed, hashed + pieceSize).arrayBuffer();
    absorb(state, new DataView(piece));
    postMessage({ hashed });
  }
  return finish(state, await reading, content.size);
}

addEventListener("message", async event => {
  try {
    postMessage({ sums: await Promise.all(event.data.map(hash)) });
  } catch {
    postMessage({ unreadable: true });
  }
});
