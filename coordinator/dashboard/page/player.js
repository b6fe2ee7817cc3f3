// Plays HLS through Media Source Extensions. It keeps to one variant: of those that the browser can
// decode, the nearest to 720p.

import {downloadText} from './download.js';
import {parseSegments, parseVariants, Unsupported} from './playlist.js';
import {Track} from './track.js';

const lookAgainMs = 250;

// Resolves at that event, after `ms` if given, or when the signal is aborted.
function next(target, event, signal, ms) {
  return new Promise((resolve) => {
    const done = new AbortController();
    const finish = () => resolve(done.abort());
    target.addEventListener(event, finish, {signal: done.signal});
    signal.addEventListener('abort', finish, {signal: done.signal});
    if (ms) setTimeout(finish, ms);
    if (signal.aborted) finish();
  });
}

async function openTrack(url, codecs, signal) {
  const track = new Track(parseSegments(await downloadText(url, signal), url), codecs);
  const {types} = await track.inspect(track.segments[0], signal);
  const type = types.find((candidate) => MediaSource.isTypeSupported(candidate));
  if (type) return {track, type};
  const what = types[0].includes('mp2t') ? `MPEG-TS (${types[0]})` : types[0];
  throw new Unsupported(`this browser does not take ${what}`);
}

async function openFirstPlayable(url, signal) {
  if (!window.MediaSource) throw new Unsupported('this browser has no Media Source Extensions');
  let refusal = null;
  for (const {urls, codecs} of parseVariants(await downloadText(url, signal), url)) {
    try {
      return await Promise.all(urls.map((playlist) => openTrack(playlist, codecs, signal)));
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      refusal ??= error;
    }
  }
  throw refusal;
}

// Time stamps start anywhere, and anew in each period. All tracks are moved by the same amount,
// which keeps the sound with the picture.
function periodOffsets(tracks, signal) {
  const offsets = [];
  const measure = async (period) => {
    const starts = tracks.map((track) => {
      const first = track.segments.find((segment) => segment.period === period);
      return first ? track.inspect(first, signal) : {offset: -Infinity};
    });
    return Math.max(...(await Promise.all(starts)).map(({offset}) => offset));
  };
  return (period) => offsets[period] ??= measure(period);
}

// A browser waits for ever at a hole that no segment is going to fill.
function skipHole(video, tracks) {
  const {buffered, currentTime} = video;
  if (video.readyState > video.HAVE_CURRENT_DATA) return;
  if (!tracks.every((track) => track.holds(currentTime))) return;
  for (let range = 0; range < buffered.length; ++range) {
    if (buffered.start(range) > currentTime) {
      video.currentTime = buffered.start(range) + 0.01;
      return;
    }
    if (buffered.end(range) > currentTime + 0.5) return;
  }
}

async function stream(video, opened, signal) {
  const source = new MediaSource();
  const address = video.src = URL.createObjectURL(source);
  video.play().catch(() => {});  // If the browser wants a click first, the controls are there.
  await next(source, 'sourceopen', signal);
  URL.revokeObjectURL(address);
  signal.throwIfAborted();

  const tracks = opened.map(({track}) => track);
  for (const {track, type} of opened) track.attach(source, type);
  source.duration = Math.max(...tracks.map((track) => track.segments.at(-1).end));
  video.addEventListener('seeking', () => tracks.forEach((t) => t.seek(video.currentTime)), {signal});
  const offsetOf = periodOffsets(tracks, signal);

  await Promise.all(tracks.map(async (track) => {
    while (!signal.aborted) {
      if (video.error) throw new Error(`the browser could not decode it (${video.error.message})`);
      if (await track.advance(video.currentTime, offsetOf, signal)) continue;
      const idle = source.readyState === 'open' && ![...source.sourceBuffers].some((b) => b.updating);
      if (idle && tracks.every(({complete}) => complete)) source.endOfStream();
      skipHole(video, tracks);
      await next(video, 'seeking', signal, lookAgainMs);
    }
  }));
}

// Plays until `stop` is aborted. Rejects, with the cause in words, if it cannot go on.
export async function play(video, url, stop) {
  const failed = new AbortController();
  const signal = AbortSignal.any([stop, failed.signal]);
  signal.addEventListener('abort', () => {
    video.removeAttribute('src');
    video.load();
  });
  try {
    const opened = await openFirstPlayable(url, signal);
    signal.throwIfAborted();
    await stream(video, opened, signal);
  } catch (error) {
    failed.abort();
    throw error;
  }
}
