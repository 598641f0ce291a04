/** decode.wasm in Base64. scripts/build.js generates the module. */
declare const encoded: string;
export default encoded;
