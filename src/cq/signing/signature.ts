// Accounts are Ed25519 key pairs. Only an account can define or end its own CQs.

import {
  createPrivateKey,
  createPublicKey,
  type KeyObject,
  randomBytes,
  sign,
  verify,
} from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { required } from '../../runtime/invariant.ts';

/** The DER wrapping that turns 32 raw bytes into a PKCS #8 Ed25519 key. */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

const SIGNATURES_REMEMBERED_MAX = 4_096;
const ACCOUNTS_REMEMBERED_MAX = 1_024;

export class Account {
  /** The public key, in base64url. */
  readonly id: string;
  readonly #key: KeyObject;

  constructor(key: Uint8Array) {
    this.#key = createPrivateKey({
      key: Buffer.concat([PKCS8_PREFIX, key]),
      format: 'der',
      type: 'pkcs8',
    });
    this.id = required(createPublicKey(this.#key).export({ format: 'jwk' }).x, 'the public key');
  }

  static generateKey(): Uint8Array {
    return randomBytes(32);
  }

  sign(message: string): string {
    return sign(null, Buffer.from(message), this.#key).toString('base64url');
  }
}

/** Remembers what it has verified, because one definition reaches a peer in several entries. */
export class Verifier {
  readonly #verified = new LRUCache<string, string>({ max: SIGNATURES_REMEMBERED_MAX });
  readonly #keys = new LRUCache<string, KeyObject>({ max: ACCOUNTS_REMEMBERED_MAX });

  verify(account: string, message: string, signature: string): boolean {
    if (this.#verified.get(signature) === account + message) return true;

    const key = this.#publicKey(account);
    if (!key || !verify(null, Buffer.from(message), key, Buffer.from(signature, 'base64url'))) {
      return false;
    }
    this.#verified.set(signature, account + message);
    return true;
  }

  #publicKey(account: string): KeyObject | undefined {
    try {
      const jwk = { kty: 'OKP', crv: 'Ed25519', x: account };
      const key = this.#keys.get(account) ?? createPublicKey({ key: jwk, format: 'jwk' });
      this.#keys.set(account, key);
      return key;
    } catch {
      return undefined;
    }
  }
}
