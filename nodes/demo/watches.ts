// The CQs that the demo posts, each with the change in the shop that makes it fire.
import type { Shop } from './shop.ts';

export interface DemoWatch {
  /** As in a file of CQs. */
  readonly cq: Readonly<Record<'name' | 'source' | 'item' | 'when' | 'every', string>>;
  /** Returns a few words on what it did. */
  readonly changeShop: () => string;
}

/** The first one fires on every change, so it is the one whose executor is killed. */
export function watchesOf(shop: Shop): [DemoWatch, ...DemoWatch[]] {
  const watch = (name: string, path: string, item: string, when: string): DemoWatch['cq'] => ({
    name,
    source: shop.url + path,
    item,
    when,
    every: '250ms',
  });

  // The example of the thesis: when an index rises 5%, report a price from another page.
  const beans = {
    ...watch('bean-price', '/market', 'css:#index', 'increases by 5%'),
    query: { source: `${shop.url}/beans.json`, item: 'json:$.price' },
  };

  return [
    {
      cq: watch('kettle-price', '/kettle', 'css:.price', 'changes'),
      changeShop: () => shop.repriceKettle(),
    },
    {
      cq: watch('teapot-stock', '/teapot', 'css:.stock', 'contains "In stock"'),
      changeShop: () => shop.toggleStock(),
    },
    {
      cq: watch('new-products', '/new', 'css:li', 'new items'),
      changeShop: () => shop.addArrival(),
    },
    { cq: beans, changeShop: () => shop.raiseCoffeeIndex() },
  ];
}
