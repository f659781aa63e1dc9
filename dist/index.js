export { discover, verify } from './bundle/index.js';
