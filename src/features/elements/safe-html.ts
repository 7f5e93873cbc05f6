import createPurifier from "dompurify";
import { JSDOM } from "jsdom";
import { Marked } from "marked";

const purifier = createPurifier(new JSDOM("").window);
purifier.addHook("afterSanitizeAttributes", (node) => {
  if (node.tagName === "A" && node.hasAttribute("href")) {
    node.setAttribute("rel", "noopener noreferrer");
    node.setAttribute("target", "_blank");
  }
});

const asText = (text: string): string => text.replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`);

const markdown = new Marked({
  renderer: {
    // In a prompt, a tag such as <example> is part of the text, so it is shown rather than obeyed or dropped.
    html: ({ text, block }) => (block ? `<pre>${asText(text)}</pre>` : asText(text)),
    image: ({ href, text }) => `<a href="${asText(href)}">Image: ${asText(text || href)}</a>`,
    checkbox: ({ checked }) => (checked ? "☑ " : "☐ "),
  },
});

/** HTML that runs nothing and fetches nothing: an image becomes a link to it. */
export function safeHtml(source: string): string {
  return purifier.sanitize(markdown.parse(source, { async: false }), {
    ALLOWED_TAGS:
      "h1 h2 h3 h4 h5 h6 p br hr a em strong del code pre blockquote ul ol li table thead tbody tr th td".split(" "),
    ALLOWED_ATTR: ["href", "title"],
    ALLOWED_URI_REGEXP: /^(https?:|mailto:)/i,
  });
}
