export { errorResponse, messageOf, ownStatus } from '../dispatch/error-response.js';
