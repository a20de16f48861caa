import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const tests = ['**/*.test.ts', '**/*.spec.ts'];

const mayNotImport = (folders, ...patterns) => [
  'error',
  {
    patterns: [
      {
        regex: `^(\\.\\./)+(${folders.join('|')})/`,
        message: 'Imports point toward engine/: see docs/architecture.md.',
      },
      ...patterns,
    ],
  },
];

const nodeModules = { regex: '^node:', message: 'This code also runs in browsers.' };
const injected = 'The engine is handed its clock and random source: see engine/ports.ts.';

export default typescript.config(
  { ignores: ['dist/', 'test-results/', '.cache/'] },
  js.configs.recommended,
  typescript.configs.strict,
  { languageOptions: { globals: { ...globals.node, ...globals.browser, ...globals.webextensions } } },
  {
    files: ['**/*.ts'],
    ignores: tests,
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/no-unsafe-argument': 'error',
      '@typescript-eslint/no-unsafe-assignment': 'error',
      '@typescript-eslint/no-unsafe-member-access': 'error',
      '@typescript-eslint/no-unsafe-return': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['engine/**/*.ts'],
    ignores: tests,
    rules: {
      'no-restricted-imports': mayNotImport(['platform', 'extension', 'signaling', 'peer', 'cli', 'e2e', 'testing'], {
        regex: '^(?!\\.|(valibot|@msgpack/msgpack|@scure/base|http-cache-semantics|ipaddr\\.js)$)',
        message: 'The engine uses only libraries that do no I/O.',
      }),
      'no-restricted-globals': [
        'error',
        ...Object.keys({ ...globals.browser, ...globals.node, ...globals.webextensions }),
        'globalThis',
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: injected },
        { object: 'Math', property: 'random', message: injected },
      ],
      'no-restricted-syntax': [
        'error',
        { selector: 'NewExpression[callee.name="Date"][arguments.length=0]', message: injected },
      ],
    },
  },
  {
    files: ['platform/**/*.ts'],
    ignores: tests,
    rules: { 'no-restricted-imports': mayNotImport(['extension', 'signaling', 'peer', 'cli', 'e2e'], nodeModules) },
  },
  {
    files: ['extension/**/*.ts'],
    ignores: tests,
    rules: { 'no-restricted-imports': mayNotImport(['signaling', 'peer', 'cli', 'e2e'], nodeModules) },
  },
  {
    files: ['{signaling,peer,cli}/**/*.ts'],
    ignores: tests,
    rules: { 'no-restricted-imports': mayNotImport(['extension', 'e2e', 'testing']) },
  },
);
