import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { inlineExtractor } from '../../../src/sources/extraction/extractor.ts';
import { detectCsvDialect } from '../../../src/sources/text/csv-dialect.ts';
import { responseOf } from '../origins.ts';

async function read(body, item, { headers, ...options } = {}) {
  const [reading] = await inlineExtractor.extract(responseOf(body, headers), [
    { item, ...options },
  ]);
  return reading;
}

async function valueIn(body, item, options) {
  const reading = await read(body, item, options);
  expect(reading.kind, reading.reason).toBe('value');
  return reading.value;
}

const outcome = (kind, words) => ({ kind, reason: expect.stringContaining(words) });

describe('pages', () => {
  const PAGE = `<title>Shop</title><style>p{}</style><h1>Tea<b>pot</b></h1><p id=price class="price now">
    $1,299.00 <script>var price = 5</script><p>In&nbsp;stock<br>today<p hidden>Sold out
    <table><tr><td>A<td>1<tr><td>B<td>2</table><a href="/next?a=1&amp;b" @click=go>Next</a> <a>Top</a>`;

  // The misnested tags send the same page through the full parser.
  describe.each([
    ['tidy', `<!doctype html>${PAGE}`],
    ['misnested', `<!doctype html>${PAGE}<i><u></i></u>`],
  ])('%s', (_, page) => {
    test.each([
      ['text', 'Teapot $1,299.00 In stock today A 1 B 2 Next Top'],
      ['css:#price', '$1,299.00'],
      ['css:P.now', '$1,299.00'],
      ['css:h1, .now', ['Teapot', '$1,299.00']],
      ['css:html > body > table > tbody > tr:nth-child(2) > td:nth-child(2)', '2'],
      ['css:td:contains(B) + td', '2'],
      ['css:td:not(.now):first-child', ['A', 'B']],
      ['css:a@HREF', '/next?a=1&b'],
      ['css:script', 'var price = 5'],
      ['xpath:/html/body/table/tbody/tr[2]/td[2]', '2'],
      ['xpath://*[@id="price"]', '$1,299.00'],
      ['xpath://tr', ['A 1', 'B 2']],
      ['xpath://a/@href', '/next?a=1&b'],
      ['xpath://h1/text()', 'Tea'],
      ['xpath:count(//td)', 4],
      ['xpath:boolean(//video)', false],
      ['xpath:string(//title)', 'Shop'],
      ['regex:price = (\\d+)', '5'],
      ['regex:<td>(\\d)|<b>(\\w+)', ['pot', '1', '2']],
    ])('%s', async (item, value) => {
      expect(await valueIn(page, item)).toEqual(value);
    });
  });

  test('a comment parts the text around it, as it does in a browser', async () => {
    expect(await valueIn('<p>$<!-- -->15</p>', 'xpath://p/text()[2]')).toBe('15');
  });

  test('a body that is no page keeps its lines, whatever ends them', async () => {
    expect(await valueIn('a < b\r\n  c\r\n', 'text')).toBe('a < b\n  c');
  });

  test.each([
    ['', 'text', 'The body is empty'],
    ['<html><body> </body></html>', 'text', 'shows no text'],
    ['<div id=root></div><script src=app.js></script>', 'css:.price', 'built by scripts'],
    [PAGE, 'css:.prices', 'The page has #price, .price'],
    [PAGE, 'css:table td.cost', 'Its start, table, matches 1'],
    [PAGE, 'css:#price@href', 'Its attributes: id, class'],
    ['<p id=a> </p>', 'css:#a', 'has no text'],
    [PAGE, 'xpath://video', 'The page begins "Teapot'],
    [PAGE, 'regex:€(\\d+)', 'Nothing matches'],
  ])('says what it found when it is empty (%#)', async (body, item, words) => {
    expect(await read(body, item)).toEqual(outcome('empty', words));
  });

  test('a byte that fits no character is warned of', async () => {
    const page = Buffer.concat([Buffer.from('<meta charset=utf-8>Café '), Buffer.from([0xff])]);
    expect(await read(page, 'text')).toMatchObject({
      value: 'Café \ufffd',
      warning: expect.stringContaining('--charset'),
    });
  });

  test('ignore drops noise, also when it comes and goes', async () => {
    const ignore = ['Updated \\d\\d:\\d\\d'];

    expect(await valueIn('<p>Tea <i>Updated 12:30</i> $4', 'text', { ignore })).toBe('Tea $4');
    expect(await valueIn('{"a":["Updated 12:30 x",1]}', 'json:$', { ignore })).toEqual({
      a: ['x', 1],
    });
    expect(await read('Updated 12:30', 'text', { ignore })).toEqual(outcome('empty', 'ignore'));
  });
});

describe('numbers with two readings', () => {
  test.each([
    ['the locale first', '<html lang=de><p>1.299', { locale: 'en' }, 1.299],
    ["the element's language", '<html lang=en><div lang=de><p>1.299', {}, 1299],
    ["the page's language", '<html lang="de-AT"><p>1.299', {}, 1299],
    ['the header', '<p>1.299', { headers: { 'content-language': 'de' } }, 1299],
  ])('are settled by %s', async (_, page, options, number) => {
    expect(await read(page, 'css:p', options)).toEqual({ kind: 'value', value: '1.299', number });
  });

  test('are otherwise English, with a warning', async () => {
    expect(await read('<p>1,299', 'css:p')).toMatchObject({
      number: 1299,
      warning: expect.stringContaining('--locale'),
    });
  });
});

describe('XML', () => {
  const XML = `<?xml version="1.0"?><!DOCTYPE r [<!ENTITY co "Acme">]>
    <r xmlns="urn:r" xmlns:m="urn:m"><Item><title>&co; <![CDATA[<&co;>]]></title><m:title>M</m:title>
    <link>l</link><m:rate unit="x">5</m:rate></Item></r>`;

  test.each([
    ['xpath:/r/Item/title', 'Acme <&co;>'],
    ['xpath://m:title', 'M'],
    ['xpath://m:rate/@unit', 'x'],
    ['css:Item > link', 'l'],
    ['css:m\\:rate@unit', 'x'],
  ])('%s', async (item, value) => {
    expect(await valueIn(XML, item)).toEqual(value);
  });

  test('the matches of a long sitemap come in document order', async () => {
    const places = Array.from({ length: 20_000 }, (_, index) => `p${index}`);
    const urls = places.map((place) => `<url><loc>${place}</loc></url>`);
    expect(await valueIn(`<urlset xmlns="urn:s">${urls.join('')}</urlset>`, 'xpath://loc')).toEqual(
      places,
    );
    expect(await valueIn(XML, 'xpath://@unit | //m:rate | //link')).toEqual(['l', '5', 'x']);
  });

  test('names the prefixes when one is unknown, and refuses a document that is cut short', async () => {
    expect(await read(XML, 'xpath://x:title')).toEqual(outcome('failed', 'use one of m'));
    expect(await read(XML.slice(0, -12), 'xpath://link')).toEqual(outcome('failed', 'well-formed'));
  });
});

describe('JSON', () => {
  const JSON_TEXT =
    '{"price":1.299,"id":12345678901234567891,"none":null,"list":[],"rows":[{"n":"ab"},{"n":"b"}]}';

  test.each([
    ['$.id', '12345678901234567891'],
    ['$.none', null],
    ['$.list', []],
    ['$..n', ['ab', 'b']],
    ['$.rows[?match(@.n, "b")].n', 'b'],
    ['$.rows[?search(@.n, "^a")]', { n: 'ab' }],
  ])('%s', async (path, value) => {
    expect(await valueIn(JSON_TEXT, `json:${path}`)).toEqual(value);
  });

  test('a JSON number is never in doubt', async () => {
    const reading = await read(JSON_TEXT, 'json:$.price', { locale: 'de' });
    expect(reading).toEqual({ kind: 'value', value: 1.299, number: 1.299 });
  });

  test('says where a path went astray, and what stood in place of JSON', async () => {
    expect(await read(JSON_TEXT, 'json:$.rows[0].name')).toEqual(
      outcome('empty', '$.rows[0] has n.'),
    );
    expect(await read('<h1>Sign in</h1>', 'json:$.a')).toEqual(outcome('failed', '"Sign in"'));
  });

  test('match() does not backtrack', async () => {
    const reading = await read(`["${'a'.repeat(200)}!"]`, 'json:$[?match(@, "(a+)+")]');
    expect(reading.kind).toBe('empty');
  });
});

describe('CSV', () => {
  test.each([
    ['commas', 'symbol,price\nIBM,"1,299.50"\nSAP,3\n'],
    ['semicolons and decimal commas', 'Symbol;Price\r\nIBM;1.299,5\r\nSAP;3,25\r\n'],
    ['tabs and capitals', 'SYMBOL\tPRICE\nibm\t1299,5\n'],
    ['bars and spaces', 'symbol | price\nIBM | 1299.5\n'],
    ['a sep= line', 'sep=:\nsymbol:price\nIBM:1299.5\n'],
    ['a title', 'Prices, as of today\n\nsymbol;price\nIBM;1299,5\n\n;\nSAP;3\n'],
    ['a padded title', 'Prices,,\nExported,today,\n,,\nsymbol,price,note\nIBM,1299.5,\nSAP,3,x\n'],
    ['a title and one row', 'Prices, all\nsymbol,price\nIBM,1299.5\n'],
    ['quoted line breaks', 'note,symbol,price\n"a\n""b"";c", "IBM",1299.5\n'],
    ['merged headings', 'Share,,Value\nsymbol,name,price\nIBM,Big,1299.5\n'],
    ['old line ends', 'symbol,price\rIBM,1299.5\r'],
    ['an unnamed first column', ',symbol,price\n0,IBM,1299.5\n'],
    ['separators that end the rows', 'symbol,price\nIBM,1299.5,\nSAP,3,\n'],
  ])('reads %s', async (_, csv) => {
    const { number, warning, reason } = await read(csv, 'csv:price[symbol=IBM]');
    expect({ number, warning, reason }).toEqual({ number: 1299.5 });
  });

  test.each([
    ['a;p\nx;1,299\n', 1.299, false],
    ['a;p\nx;1.299\ny;2,50\n', 1299, false],
    ['a;p\nx;1.299\ny;2.50\n', 1.299, false],
    ['a;p\nx;1.299\n', 1299, true],
    ['a,p\nx,1.299\n', 1.299, false],
    ['a,p\nx,"1,299"\n', 1299, true],
    ['a\tp\nx\t1,299\n', 1299, true],
  ])('settles a number by the dialect of %j', async (csv, number, warns) => {
    const reading = await read(csv, 'csv:p[a=x]');
    expect([reading.number, reading.warning !== undefined]).toEqual([number, warns]);
  });

  test('one column of decimal commas is not two columns', async () => {
    expect(await valueIn('price\n1,5\n2,25\n', 'csv:price')).toEqual(['1,5', '2,25']);
  });

  test.each([
    ['a,b\n1,2\n', 'csv:c', 'empty', 'The columns are a, b'],
    ['a,b\n1,2\n', 'csv:b[a=9]', 'empty', 'That column has 1'],
    ['a,b\nx,1,299\ny,2\n', 'csv:b[a=x]', 'failed', 'more cells than the header'],
    ['a,b,b\n1,2,3\n', 'csv:b', 'failed', 'more than one column'],
    ['a,b\n1,"2\n', 'csv:b', 'failed', 'line 2'],
    ['<html><p>Sign in', 'csv:b', 'failed', 'not CSV'],
  ])('does not misread %j', async (csv, item, kind, words) => {
    expect(await read(csv, item)).toEqual(outcome(kind, words));
  });

  test('a code page is read with charset, and is warned of without', async () => {
    const bytes = iconv.encode('id;name\n1;Чай\n', 'windows-1251');

    expect(await valueIn(bytes, 'csv:name', { charset: 'windows-1251' })).toBe('Чай');
    expect((await read(bytes, 'csv:name')).warning).toContain('--charset');
  });

  test('the dialect shows in a start that is cut off anywhere', () => {
    expect(detectCsvDialect('Report\r\n\r\nid;price\r\n1;2,5\r\n2;"unfini')).toEqual({
      separator: ';',
      headerOffset: 10,
      headerLine: 3,
      decimalMark: ',',
    });
  });
});

describe('feeds', () => {
  const rss = (...items) =>
    `<rss version="2.0"><channel><title>News</title>${items.map((item) => `<item>${item}</item>`).join('')}</channel></rss>`;

  test.each([
    rss(`<guid>7</guid><title>A &amp; B</title><link>/a</link><pubDate>Wed, 01 Jan 2025 13:00:00 +0100</pubDate>
      <description><![CDATA[<p>One</p><p>two</p>]]></description>`),
    `<feed xmlns="http://www.w3.org/2005/Atom"><entry><id>7</id><title type="html">A &amp;amp; B</title>
      <link rel="self" href="/x"/><link href="/a"/><updated>2025-01-01T12:00:00Z</updated><summary>One two</summary></entry></feed>`,
    `{"version":"https://jsonfeed.org/version/1.1","title":"News","items":[{"id":7,"title":"A & B",
      "url":"http://shop.test/a","date_published":"2025-01-01T12:00:00","content_text":"One two"}]}`,
  ])('every format gives the same list (%#)', async (feed) => {
    expect(await valueIn(feed, 'feed')).toEqual([
      {
        id: '7',
        title: 'A & B',
        link: 'http://shop.test/a',
        published: '2025-01-01T12:00:00.000Z',
        summary: 'One two',
        digest: expect.any(String),
      },
    ]);
  });

  test('identity is the id, then the link, then the content; an edit changes only the digest', async () => {
    const [before] = await valueIn(rss('<link>http://a.test/1</link><title>Old</title>'), 'feed');
    const [after] = await valueIn(rss('<link>http://a.test/1</link><title>New</title>'), 'feed');
    const bare = await valueIn(rss('<title>A</title>', '<title>B</title>'), 'feed');

    expect([before.id, after.id]).toEqual(['http://a.test/1', 'http://a.test/1']);
    expect(after.digest).not.toBe(before.digest);
    expect(new Set(bare.map(({ id }) => id)).size).toBe(2);
  });

  test('ignore steadies an identity that holds noise', async () => {
    const visit = (session) =>
      valueIn(rss(`<link>http://a.test/1?s=${session}</link>`), 'feed', { ignore: ['\\?s=\\d+'] });
    expect(await visit(1)).toEqual(await visit(2));
  });

  test('2,000 long items that reorder and gain one differ by exactly that one', async () => {
    const entry = (id) =>
      `<guid>${id}</guid><title>${'Title '.repeat(30)}</title><description>${'word '.repeat(100)}</description>`;
    const entries = Array.from({ length: 2000 }, (_, id) => entry(id));

    const before = await valueIn(rss(...entries), 'feed');
    const after = await valueIn(
      rss(...entries.toReversed().toSpliced(900, 0, entry('new'))),
      'feed',
    );

    expect(after).toHaveLength(2001);
    expect(after.filter(({ id }) => id !== 'new')).toEqual(before);
  });

  test('no entries is an empty list, but half a feed or a page is a failure', async () => {
    const page = '<html><link rel=alternate type="application/rss+xml" href="/rss">';

    expect(await valueIn(rss(), 'feed')).toEqual([]);
    expect(await read('', 'feed')).toEqual(outcome('failed', 'The body is empty'));
    expect(
      await valueIn('{"version":"https://jsonfeed.org/version/1","items":[]}', 'feed'),
    ).toEqual([]);
    expect((await read(rss('<title>A</title>').slice(0, -16), 'feed')).kind).toBe('failed');
    expect(await read(page, 'feed')).toEqual(outcome('failed', 'http://shop.test/rss'));
  });
});

describe('metrics', () => {
  const METRICS = `# TYPE hits counter\nhits{code="500",path="/a,\\"}"} 3 1700000000\nhits{code="200"} 1.5e+03
hits_total 9\nratio NaN\n`;

  test.each([
    ['hits', [1500, 3]],
    ['hits{code="200"}', 1500],
    ['hits{code=~"5.."}', 3],
    ['hits{path!=""}', 3],
    ['hits{path="/a,\\"}"}', 3],
    ['ratio', 'NaN'],
  ])('%s', async (selector, value) => {
    expect(await valueIn(METRICS, `metric:${selector}`)).toEqual(value);
  });

  test('names what there is', async () => {
    expect(await read(METRICS, 'metric:hit')).toEqual(outcome('empty', 'hits, hits_total'));
    expect(await read(METRICS, 'metric:hits{code="1"}')).toEqual(outcome('empty', '{code="200"}'));
  });
});

describe('hostile documents', () => {
  const laughs = Array.from(
    { length: 10 },
    (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`,
  );
  const bold = Array.from({ length: 500 }, (_, n) => `<b id=${n}>`).join('');
  const reopening = `<p>${bold}${'<p>x'.repeat(50_000)}`;
  const bomb = `<?xml version="1.0"?><!DOCTYPE rss [<!ENTITY e0 "ha">${laughs.join('')}]><rss>&e10;</rss>`;

  test.each([
    ['a deep page', '<div>'.repeat(100_000), 'text', 'levels deep'],
    ['a deep misnested page', `<b><i></b>${'<div>'.repeat(100_000)}`, 'css:div', 'levels deep'],
    ['a page of countless tags', '<p>'.repeat(1_000_001), 'text', 'more than 1000000 elements'],
    ['a small page whose tags are reopened without end', reopening, 'text', '1000000 elements'],
    ['deep XML', `<?xml version="1.0"?>${'<a>'.repeat(100_000)}`, 'xpath://a', 'levels deep'],
    ['deep JSON', '['.repeat(100_000) + ']'.repeat(100_000), 'json:$', 'levels deep'],
    ['a search of deep JSON', '['.repeat(100_000) + ']'.repeat(100_000), 'json:$..a', 'too deeply'],
    ['an entity expansion', bomb, 'xpath:/rss', 'entities expand'],
    ['an entity expansion in a feed', bomb, 'feed', 'entities expand'],
    [
      'an external entity',
      '<!DOCTYPE a [<!ENTITY x SYSTEM "x.txt">]><a>&x;</a>',
      'xpath:/a',
      'never read',
    ],
    ['a huge value', 'é'.repeat(600_000), 'text', 'larger than 1 MB'],
  ])('%s fails with its cause', async (_, body, item, words) => {
    expect(await read(body, item)).toEqual(outcome('failed', words));
  });
});
