// Reads the playlists of RFC 8216, as far as playing a finished video needs.

// The video may be sound, but this browser or this player lacks something that it needs.
export class Unsupported extends Error {}

function attributes(text) {
  const pairs = text.matchAll(/([A-Z0-9-]+)=(?:"([^"]*)"|([^,]*))/g);
  return Object.fromEntries([...pairs].map(([, name, quoted, bare]) => [name, quoted ?? bare.trim()]));
}

// Yields [tag, value] for each line; a URI's tag is "URI".
function* lines(text) {
  for (const line of text.split('\n').map((untrimmed) => untrimmed.trim())) {
    const tag = line.match(/^#(EXT[A-Z0-9-]*):?(.*)/);
    if (tag) yield tag.slice(1);
    else if (line && !line.startsWith('#')) yield ['URI', line];
  }
}

// "length@offset". Without an offset it follows on from `previous`.
function byteRange(text, previous) {
  if (!text) return null;
  const [length, start = previous?.end ?? 0] = text.split('@').map(Number);
  return {start, end: start + length};
}

// Each variant as {codecs, urls}: its own playlist, then that of its default audio if that is
// separate. Those nearest to 720p come first. A media playlist is its own only variant.
export function parseVariants(text, url) {
  const [streams, renditions] = [[], []];
  for (const [tag, value] of lines(text)) {
    if (tag === 'EXT-X-MEDIA') renditions.push(attributes(value));
    if (tag === 'EXT-X-STREAM-INF') streams.push(attributes(value));
    if (tag === 'URI' && streams.length) streams.at(-1).URI = value;
  }
  if (!streams.length) return [{codecs: [], urls: [url]}];
  const misfit = ({RESOLUTION = '0'}) => Math.abs(720 - (Math.min(...RESOLUTION.split('x')) || 0));
  streams.sort((a, b) => misfit(a) - misfit(b));
  return streams.map((stream) => {
    const group = renditions.filter((r) => r.TYPE === 'AUDIO' && r['GROUP-ID'] === stream.AUDIO);
    const audio = group.find((rendition) => rendition.DEFAULT === 'YES') ?? group[0];
    const urls = [stream.URI, audio?.URI].filter(Boolean).map((uri) => new URL(uri, url).href);
    return {codecs: stream.CODECS?.split(',').map((codec) => codec.trim()) ?? [], urls: [...new Set(urls)]};
  });
}

// Each segment as {url, range, map, start, end, period}. A discontinuity begins a new period.
export function parseSegments(text, url) {
  const segments = [];
  let [duration, range, map, period] = [0, null, null, 0];
  for (const [tag, value] of lines(text)) {
    const previous = segments.at(-1);
    if (tag === 'EXTINF') {
      duration = parseFloat(value);
    } else if (tag === 'EXT-X-BYTERANGE') {
      range = byteRange(value, previous?.range);
    } else if (tag === 'EXT-X-DISCONTINUITY' && previous) {
      period = previous.period + 1;
    } else if (tag === 'EXT-X-MAP') {
      const {URI, BYTERANGE} = attributes(value);
      map = {url: new URL(URI, url).href, range: byteRange(BYTERANGE)};
    } else if (tag === 'EXT-X-KEY' && attributes(value).METHOD !== 'NONE') {
      throw new Unsupported('its segments are encrypted');
    } else if (tag === 'URI') {
      const start = previous?.end ?? 0;
      segments.push({url: new URL(value, url).href, range, map, start, end: start + duration, period});
      range = null;
    }
  }
  if (!segments.length) throw new Error('its playlist lists no segments');
  return segments;
}
