// Every CDP command that Bridge sends to a browser. None runs a script, navigates or sends input.

export interface TargetInfo {
  targetId: string;
  type: string;
  /** Set for a page that is not shown yet, such as a prerendered one. */
  subtype?: string;
  /** During navigation, this is the destination rather than the page that is shown. */
  url: string;
}

export interface FrameTree {
  frame: { id: string; mimeType: string };
  childFrames?: FrameTree[];
}

/** One document, as parallel arrays indexed by node. Strings are indexes into `strings`. */
export interface DocumentColumns {
  documentURL: number;
  baseURL: number;
  title: number;
  frameId: number;
  scrollOffsetX: number;
  scrollOffsetY: number;
  contentWidth: number;
  contentHeight: number;
  nodes: {
    parentIndex: number[];
    nodeName: number[];
    nodeValue: number[];
    backendNodeId: number[];
    attributes: number[][];
    contentDocumentIndex: { index: number[]; value: number[] };
  };
  /** Rectangles are x, y, width and height. */
  layout: {
    nodeIndex: number[];
    styles: number[][];
    text: number[];
    bounds: number[][];
    offsetRects: number[][];
    scrollRects: number[][];
    clientRects: number[][];
  };
  textBoxes: { layoutIndex: number[]; bounds: number[][]; start: number[]; length: number[] };
}

export interface DomSnapshot {
  documents: DocumentColumns[];
  strings: string[];
}

/** Times are in milliseconds. */
export interface Animation {
  id: string;
  playState: string;
  playbackRate: number;
  /** `iterations` is missing if the animation repeats forever. */
  source?: { delay: number; duration: number; iterations?: number; backendNodeId?: number };
  viewOrScrollTimeline?: object;
}

/** The events that Bridge listens for. */
export interface Events {
  "Animation.animationStarted": { animation: Animation };
  "Animation.animationUpdated": { animation: Animation };
}

type Nothing = Record<string, never>;

/** The allowed commands. Sending any other is a type error. */
export interface Commands {
  "Target.getTargets": { params: Nothing; result: { targetInfos: TargetInfo[] } };
  "Target.getTargetInfo": { params: { targetId?: string }; result: { targetInfo: TargetInfo } };
  "Target.attachToTarget": {
    params: { targetId: string; flatten: true };
    result: { sessionId: string };
  };
  "Page.getNavigationHistory": {
    params: Nothing;
    result: { currentIndex: number; entries: { url: string; title: string }[] };
  };
  "Page.getFrameTree": { params: Nothing; result: { frameTree: FrameTree } };
  "DOMSnapshot.captureSnapshot": {
    params: { computedStyles: readonly string[]; includeDOMRects: true };
    result: DomSnapshot;
  };
  "Page.captureScreenshot": {
    params: { format: "jpeg"; quality: 0; optimizeForSpeed: true };
    result: object;
  };
  "Animation.enable": { params: Nothing; result: object };
  "Animation.getCurrentTime": { params: { id: string }; result: { currentTime: number } };
  "DOM.describeNode": {
    params: { backendNodeId: number };
    result: { node: { frameId?: string; contentDocument?: { backendNodeId: number } } };
  };
  "DOM.getBoxModel": { params: { backendNodeId: number }; result: object };
  "Storage.getStorageKeyForFrame": { params: { frameId: string }; result: { storageKey: string } };
}
