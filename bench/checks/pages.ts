// Shop pages of 50 KB, each with one watched price at a random place among much that looks like it.
import { pick, type Random, seededRandom } from '../../src/runtime/random.ts';

export const PAGE_BYTES = 50 * 1024;

/** The watched value goes between `before` and `after`. */
export interface Page {
  readonly selector: string;
  readonly before: Buffer;
  readonly after: Buffer;
}

const WORDS = `the a with for and of our new all your free steel cotton walnut compact wireless
  outdoor classic kettle lamp jacket shelf speaker blender tent desk delivery warranty returns stock
  colour size price offer review quality everyday lightweight durable easy clean fits most rooms
  arrived quickly works well would recommend café don’t – &amp; 20&nbsp;cm`.split(/\s+/);

/** Selectors of the kinds that people write or copy, each with the markup around its value. */
const ITEMS = [
  ['#price', '<p class="buy">Now <span id="price" class="amount">', '</span></p>'],
  ['.offer .price', '<div class="offer"><h2>Today</h2><span class="price">', '</span></div>'],
  ['span[itemprop="price"]', '<div itemscope><span itemprop="price">', '</span></div>'],
  ['div.buy-box > p > strong', '<div class="buy-box"><p>Yours for <strong>', '</strong></p></div>'],
  [
    '#terms > tbody > tr:nth-child(2) > td',
    '<table id="terms"><tbody><tr><th>Ships in</th><td>2 days</td></tr><tr><th>Total</th><td>',
    '</td></tr></tbody></table>',
  ],
] as const;

export function pageOf(seed: number): Page {
  const writer = new PageWriter(seededRandom(seed));
  const [selector, opening, closing] = ITEMS[seed % ITEMS.length] ?? ITEMS[0];
  const [start, end] = [writer.start(), writer.end()];

  const blocks: string[] = [];
  for (let bytes = Buffer.byteLength(start + end); bytes < PAGE_BYTES; ) {
    blocks.push(writer.block());
    bytes += Buffer.byteLength(blocks.at(-1) ?? '');
  }

  const place = writer.below(blocks.length + 1);
  return {
    selector,
    before: Buffer.from(start + blocks.slice(0, place).join('') + opening),
    after: Buffer.from(closing + blocks.slice(place).join('') + end),
  };
}

class PageWriter {
  readonly #random: Random;

  constructor(random: Random) {
    this.#random = random;
  }

  below(bound: number): number {
    return Math.floor(this.#random() * bound);
  }

  start(): string {
    const rule = (): string => `.${this.#name()} .price{margin:${this.below(32)}px;color:#333}`;
    const product = (): object => ({ sku: this.below(1e6), name: this.#words(4), price: 9.5 });
    return `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <meta name="description" content="${this.#words(20)}">
  <title>${this.#words(6)}</title>
  <link rel="stylesheet" href="/assets/site.css?v=${this.below(1e6)}">
  <style>${this.#repeat(40, rule)}</style>
  <script type="application/ld+json">${JSON.stringify(Array.from({ length: 20 }, product))}</script>
</head>
<body class="product-page">
<header class="site-header"><nav aria-label="Main">${this.#links(24)}</nav>
  <form action="/search" role="search"><input type="search" name="q" placeholder="Search">
    <select name="in">${this.#repeat(8, () => `<option>${this.#words(1)}</option>`)}</select>
    <button type="submit">${this.#icon()}</button></form>
</header>
<main id="content"><div class="container">
`;
  }

  end(): string {
    const line = (): string =>
      `for (let i = 0; i < ${this.below(9)}; i++) list.push('<li class="price">' + i + '</li>');\n`;
    return `</div></main>
<footer class="site-footer">${this.#links(20)}<p>&copy; ${this.#words(8)}</p></footer>
<script>const list = [];\n${this.#repeat(20, line)}</script>
<script src="/assets/site.js" defer></script>
</body>
</html>
`;
  }

  block(): string {
    const kind = this.below(10);
    if (kind < 5) return this.#card();
    return kind < 9 ? this.#review() : this.#table();
  }

  #card(): string {
    const sku = this.below(1e6);
    return `<!-- product ${sku} -->
<article class="card card--${this.#name()}" data-sku="${sku}">
  <a class="card__link" href="/p/${sku}?ref=list&amp;pos=${this.below(40)}">
    <img src="/img/${sku}.webp" alt="${this.#words(4)}" width="240" height="240" loading="lazy">
    <h3 class="card__title">${this.#words(5)}</h3>
  </a>
  <div class="card__foot"><span class="price">$${this.below(500)}.99</span>
    <button class="button button--small" type="button">${this.#icon()} Add</button></div>
</article>
`;
  }

  #review(): string {
    const paragraph = (): string =>
      `  <p>${this.#words(25)} <strong>${this.#words(2)}</strong> ${this.#words(15)}.</p>\n`;
    return `<section class="review" id="review-${this.below(1e9)}">
  <h4>${this.#words(4)}</h4><time datetime="2025-03-1${this.below(9)}">March</time><br>
${this.#repeat(1 + this.below(3), paragraph)}</section>
`;
  }

  #table(): string {
    const row = (): string =>
      `  <tr><th scope="row">${this.#words(2)}</th><td>${this.#words(3)}</td></tr>\n`;
    return `<table class="specs">\n${this.#repeat(8, row)}</table>\n`;
  }

  #links(count: number): string {
    const link = (): string =>
      `\n  <li class="menu__item"><a href="/c/${this.#name()}">${this.#words(2)}</a></li>`;
    return `<ul class="menu">${this.#repeat(count, link)}</ul>`;
  }

  #icon(): string {
    const path = this.#repeat(8, () => `l${this.below(24)} ${this.below(24)}`);
    return `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="M0 0${path}z"/></svg>`;
  }

  #name(): string {
    return this.below(36 ** 5).toString(36);
  }

  #words(count: number): string {
    return this.#repeat(count, () => `${pick(this.#random, WORDS)} `).trimEnd();
  }

  #repeat(count: number, write: () => string): string {
    return Array.from({ length: count }, write).join('');
  }
}
