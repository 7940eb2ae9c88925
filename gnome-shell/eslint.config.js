import js from '@eslint/js';

const gjs = ['console', 'global', 'print', 'TextDecoder', 'TextEncoder'];

export default [
    js.configs.recommended,
    {
        languageOptions: {globals: Object.fromEntries(gjs.map(name => [name, 'readonly']))},
        rules: {
            'eqeqeq': 'error',
            'no-await-in-loop': 'error',
            'no-restricted-globals': ['error', 'imports', 'log', 'logError'],
            // GNOME's review guidelines keep GTK out of the Shell's process.
            'no-restricted-imports': ['error', 'gi://Adw', 'gi://Gdk', 'gi://Gtk'],
            'no-shadow': 'error',
            'no-unused-vars': ['error', {argsIgnorePattern: '^_'}],
            'no-var': 'error',
            'prefer-const': 'error',
        },
    },
];
