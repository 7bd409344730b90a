const TOKEN = /"(?:[^"\\]|\\.)*"?|\{\}|\[\]|[{}[\],:]|[^\s"{}[\],:]+/g;

/** Indents JSON without parsing it, which would round its 64-bit numbers. It copes with text that was cut short. */
export function indentJson(json: string): string {
  let depth = 0;
  const newLine = () => `\n${'  '.repeat(Math.max(depth, 0))}`;
  const laidOut = (json.match(TOKEN) ?? []).map((token) => {
    if (token === '{' || token === '[') {
      depth++;
      return token + newLine();
    }
    if (token === '}' || token === ']') {
      depth--;
      return newLine() + token;
    }
    return token === ',' ? token + newLine() : token === ':' ? ': ' : token;
  });
  return laidOut.join('');
}
