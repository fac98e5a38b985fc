// The pages link to files, as the repository needs. In rustdoc's output, a link to a page that is
// shown here must lead to its module, and any other file can only be named.
{
    const { dataset, parentElement: page } = document.currentScript;
    const shown = dataset.pages.split(" ");
    for (const element of page.querySelectorAll("a[href], img")) {
        const target = element.getAttribute("href") ?? element.getAttribute("src");
        if (/^(#|https?:)/.test(target)) continue;
        const [file, section = ""] = target.split("#");
        if (shown.includes(file)) {
            element.href = `../${file.replace(".md", "").replaceAll("-", "_")}/index.html#${section}`;
        } else {
            const path = file.startsWith("../") ? file.slice(3) : `docs/${file}`;
            const text = element.alt ?? element.textContent;
            element.replaceWith(text === path ? path : `${text} (${path})`);
        }
    }
}
