export const TYPES = ["persona", "skill", "template", "agent", "memory", "ensemble"] as const;

export interface Row {
  element_name: string;
  description: string;
  type: string;
  path: string;
  tags: string[];
  active: boolean;
  snippet?: string;
}

export interface Finding {
  line?: number;
  message: string;
}

export interface Page<Item> {
  items: Item[];
  pagination: { totalItems: number; hasNextPage: boolean };
}

export interface Variable {
  name: string;
  type: string;
  description: string;
  required: boolean;
  default?: unknown;
  options: unknown[];
}

export interface FullElement {
  element_name: string;
  type: string;
  path: string;
  description: string;
  instructions: string;
  content: string;
  metadata: Record<string, unknown>;
  active: boolean;
  tokens: number;
  policy?: string[];
  variables?: Variable[];
  files?: string[];
  members?: { name: string; type: string; role: string; activation: string; condition: string; purpose: string }[];
  warnings?: string[];
}

export interface Approval {
  id: string;
  workspace: string;
  summary: string;
  reasons: string[];
  preview: string;
  needsPerson: boolean;
  expiresAt: number;
}
