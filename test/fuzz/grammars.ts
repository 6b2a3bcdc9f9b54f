// The small languages that users write. See `Mutator.sentence` for the notation.
const words = (text) => text.split(' ');

const COMMON = {
  digits: words('1 0 2 5 10 59 100 1000 86400'),
  number: words('«digits» -«digits» «digits».«digits» .5 1,299 1e3'),
  duration: ['«digits»«unit»', '«digits» «unit»', '1.5«unit»', '«digits»«unit»«duration»'],
  unit: words('s ms m h d w min hours'),
  word: words('price a b id Up größe 価格 x_1'),
  pattern: [
    '«word»',
    '(\\d+)',
    '«pattern»|«pattern»',
    '(«pattern»)+',
    '(?i)«pattern»',
    '[a-z]{2,«digits»}',
    '^.*?«pattern»$',
    '(?<n>\\pL)',
    '(«pattern»){«digits»}',
  ],
};

export const WATCH = {
  ...COMMON,

  condition: ['«rule»', '«rule»', '«rule» for «digits» checks', '«rule» for «duration»'],
  rule: ['changes', 'new items', '«move» by «amount»', '«test»', '«test»', '«test»'],
  move: words('increases decreases changes'),
  amount: ['«digits»', '«digits»%', '«digits».«digits» %'],
  test: [
    '«operator» «number»',
    'contains "«word»"',
    "matches '«pattern»'",
    '= "«word»"',
    'not «test»',
    '(«test»)',
    '«test» and «test»',
    '«test» or «test»',
  ],
  operator: words('< <= > >= = !='),

  item: [
    ...words(
      'text feed status latency cert-days header:«word» regex:«pattern» csv:«word» csv:«word»[«word»=«digits»] metric:«word»',
    ),
    'metric:«word»{«labels»}',
    'css:«selector»',
    'css:«selector»@href',
    'xpath:«xpath»',
    'json:$«jsonPath»',
  ],
  labels: ['a="«word»"', 'a!="\\n"', 'a=~"«pattern»"', '«labels», «labels»'],
  selector: [
    ...words(
      'p .«word» #«word» * a[href^="/"] li:nth-child(2n+«digits») :not(«selector») :has(«selector») :is(«selector»)',
    ),
    '«selector» > «selector»',
    '«selector», «selector»',
    '«selector» «selector»',
  ],
  xpath: [
    '//p',
    '//a/@href',
    '«xpath»[«digits»]',
    '«xpath»[contains(., "«word»")]',
    'count(«xpath»)',
    '«xpath» | «xpath»',
    '«xpath»/following-sibling::*',
    '//x:«word»/text()',
  ],
  jsonPath: [
    ...words(".«word» [*] ..a [«number»] [1:«digits»:-1] ['«word»'] «jsonPath»«jsonPath»"),
    '[?@«jsonPath» > «number»]',
    '[?match(@.a, "«pattern»")]',
    '[?length(@) == 1 && !@.b]',
  ],

  schedule: [
    '«duration»',
    '«cron»',
    '«cron»',
    '«cron» «zone»',
    'CRON_TZ=«zone» «cron»',
    '@daily',
    '@hourly',
  ],
  cron: [
    '«field» «field» «day» «month» «weekday»',
    '«field» «field» «field» «day» «month» «weekday»',
  ],
  field: words('* 0 5 */5 1-9/2 «field»,«field» 23'),
  day: words('* * 1 29 31 L 15W ? */7'),
  month: words('* * 2 jan-mar */3 12'),
  weekday: words('* * mon-fri 0 7 5L 1#5 +1 ?'),
  zone: words('UTC Europe/Berlin Australia/Lord_Howe America/Sao_Paulo Pacific/Apia'),
  stop: [
    '«duration»',
    '«digits» notifications',
    'after «duration»',
    '2030-12-31',
    '2031-02-28T18:00:00.5+01:00',
  ],
  size: words('«digits»MB «digits».5kib «digits»'),

  template: ['«prose»', '«json»', '[«json»]'],
  prose: ['«placeholder»', '«word» «prose»', '«prose»: «prose»'],
  json: [
    '{"text": "«prose»"}',
    '{"raw": «placeholder», "a\\"": «json» }',
    '{"list": [«placeholder», «json»]}',
  ],
  placeholder: words(
    '{{name}} {{value}} {{value.«word»}} {{rows.«digits».id}} {{message}} {{time}} {{diff}}',
  ),

  target: [
    ...words(
      '«url» slack+«url» ntfy+https://«host»/«word» https://ntfy.sh/alerts https://hooks.slack.com/services/T0/B0/x https://discord.com/api/webhooks/1/x https://api.telegram.org/bot1:x/sendMessage?chat_id=«digits» mqtt://«host»/a/«word» mqtts://me:pass@«host»/a%2Fb mailto:«mail»',
    ),
  ],
  mail: ['me@example.com', '«word»@example.org,«mail»', 'a%2Bb@bücher.example'],
  url: words(
    'https://«host»/«word» http://«host»:«digits»/?token=«word»#a https://me:pass@«host»/a%20b',
  ),
  host: words('example.com 192.0.2.1 [2001:db8::1] bücher.example'),

  amountInText: [
    '«figure»',
    '«word» «figure» «word»',
    '$«figure»',
    '«figure» €',
    '(«figure»)',
    '−«figure»',
    '«figure»%',
    '«figure»k',
    '«figure» million',
    '«figure» - «figure»',
  ],
  figure: [
    '«digits»',
    '1,299',
    '1.299,50',
    "1'299.5",
    '1 299 000',
    '12,34,567',
    '1.5e«digits»',
    '١٢٣٫٥',
    '½',
    '«digits»,-',
  ],
  locale: words('en de de-CH fr_FR hi-IN ar-EG pt-BR.UTF-8'),
  time: [
    '2024-02-29',
    '2024-02-29T«clock»Z',
    '2024-02-29 «clock»+05:30',
    '03/04/2024 «clock»',
    'Thu, 29 Feb 2024 «clock» GMT',
    '1700000000«digits»',
    'Jan 1 2000',
  ],
  clock: words('23:59 00:00:60 12:00:00.123456'),

  cursor: ['c«stamp»', '«cursor»_0123abcd.«stamp».«stamp»', '«cursor»_ffffffff.«stamp».«stamp»'],
  stamp: words('0 1 z mf3k2a10 mf3k2a1z'),
};

export const SQL = {
  ...COMMON,

  query: [
    'SELECT «columns» FROM a «window»«where»',
    'SELECT «columns» FROM a «window»«where»',
    'SELECT DISTINCT «columns» FROM a «window»',
    'SELECT * FROM («query») q',
    'SELECT k, «aggregate» AS x FROM a «window»«where» GROUP BY k«having»',
    'SELECT window_start, «aggregate» AS x FROM a [RANGE «duration» SLIDE «duration»]«where»«having»',
    'SELECT «columns» FROM a «window» ORDER BY «term» DESC, k NULLS FIRST LIMIT «digits»',
    'SELECT a.x, b.* FROM a «window» «join» b «window» ON a.k = b.k AND a.x «operator» b.x',
    'SELECT count(*) FROM a «window», b «window», a «window» c WHERE a.k = b.k OR c.x > «digits»',
    'WITH w AS («query») SELECT * FROM w -- «word»',
  ],
  window: ['', '[RANGE «duration»]', '[ROWS «digits»]', '[UNBOUNDED]', '[LATEST BY k]'],
  join: ['JOIN', 'LEFT JOIN', 'INNER JOIN'],
  where: ['', ' WHERE «test»'],
  having: ['', ' HAVING «aggregate» > «digits»'],
  columns: ['«term» AS x', '*', 'k, «term»', '«term» AS "«word»", «test» AS y'],
  aggregate: [
    'count(*)',
    'count(DISTINCT «term»)',
    '«fold»(«term»)',
    '«fold»(x) FILTER (WHERE «test»)',
  ],
  fold: words('sum avg min max stddev count'),
  term: [
    ...words(
      'x k s t NULL TRUE «digits» 1.5e3 o.a o[«digits»] («term») «term»::«type» «unary»(«term») «unary»(«term»)',
    ),
    ...[
      "'«word»'",
      "'it''s'",
      '- «term»',
      '«term» «sign» «term»',
      '«term» «sign» «term»',
      't + «digits»s',
      "t - INTERVAL '«digits» hours'",
    ],
    ...[
      'CAST(«term» AS «type»)',
      '«binary»(«term», «term»)',
      'substr(s, «term», «term»)',
      "replace(s, «term», 'b')",
    ],
    ...[
      'CASE WHEN «test» THEN «term» ELSE «term» END',
      'CASE «term» WHEN 1 THEN s END',
      "date_trunc('hour', «term»)",
      'extract(year FROM «term»)',
    ],
  ],
  unary: words('abs round floor sqrt ln exp lower upper length trim'),
  binary: words('round power coalesce nullif greatest concat left'),
  sign: words('+ - * / % ||'),
  type: words('integer double text boolean timestamp'),
  test: [
    ...[
      'x «operator» «digits»',
      '«term» «operator» «term»',
      '«term» IS NOT NULL',
      'NOT «test»',
      '(«test»)',
      '«test» AND «test»',
      '«test» OR «test»',
    ],
    ...[
      '«term» BETWEEN «term» AND «term»',
      '«term» NOT IN («term», «term»)',
      "s LIKE '%«word»_'",
      "regexp_matches(s, '«pattern»')",
      '«term» IS DISTINCT FROM «term»',
    ],
  ],
  operator: words('= <> < <= > >='),
};
