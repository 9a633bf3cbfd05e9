package browser

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// wire stands between a browser and a member node. It notes what the browser sends, and can break the line.
type wire struct {
	// bytes counts the bodies of the browser's requests. Once it reaches limit, each of them is cut off.
	bytes, limit atomic.Int64
	// spoils is set to have a byte of each body changed on its way.
	spoils atomic.Bool
	// roles has those of the tokens that the browser sent.
	roles sync.Map
}

const noLimit = 1 << 60

// startWired starts a federation whose one member node is reached through a wire.
func startWired(t *testing.T, settings map[string]string) (*Fed, *wire) {
	w := new(wire)
	w.limit.Store(noLimit)
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Settings: settings, Prepare: func(n *Node) {
		if n.Name == "mn1" {
			n.Flags = append(n.Flags, "--url", w.leadTo(t, n)+"/mn")
		}
	}})
	return f, w
}

func (w *wire) leadTo(t *testing.T, mn *Node) string {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: mn.Address})
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	server := httptest.NewServer(http.HandlerFunc(func(answer http.ResponseWriter, request *http.Request) {
		if request.Header.Get("Origin") != "" {
			for _, token := range TokenText.FindAllString(fmt.Sprint(request.URL, request.Header), -1) {
				id, _ := auth.Peek(token)
				w.roles.Store(id.Role, true)
			}
			if request.ContentLength > 0 {
				request.Body = wiredBody{request.Body, w}
			}
		}
		proxy.ServeHTTP(answer, request)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

type wiredBody struct {
	io.ReadCloser
	*wire
}

func (b wiredBody) Read(p []byte) (int, error) {
	if b.bytes.Load() >= b.limit.Load() {
		return 0, io.ErrUnexpectedEOF
	}
	n, err := b.ReadCloser.Read(p)
	b.bytes.Add(int64(n))
	if i := strings.Index(string(p[:n]), "spoil me"); i >= 0 && b.spoils.Load() {
		p[i] = 'S'
	}
	return n, err
}

func (w *wire) sawOnlyTickets(t *testing.T) {
	t.Helper()
	var roles []any
	w.roles.Range(func(role, _ any) bool { roles = append(roles, role); return true })
	Equal(t, "the kinds of token that the node was sent", fmt.Sprintf("%q", roles), `["ticket"]`)
}

// depositor is someone at the pages that deposit and manage datasets, on a phone's screen.
type depositor struct {
	Tab
	t *testing.T
}

func openAs(f *Fed, token, path string) depositor {
	d := depositor{OpenPhone(f.T), f.T}
	d.Visit(SiteURL(f.CNs[0]) + path)
	d.SignIn(token)
	return d
}

// sees waits for an element to show a text.
func (d depositor) sees(selector, text string) {
	d.t.Helper()
	Eventually(d.t, fmt.Sprintf("%s to show %q", selector, text), func() error {
		if shown := d.Text(selector); !strings.Contains(shown, text) {
			return fmt.Errorf("it shows %q, in the page %q", shown, d.Eval("document.body?.innerText"))
		}
		return nil
	})
}

// press waits for the button or link with a name, in the open dialog if there is one, and presses it.
func (d depositor) press(name string) {
	d.t.Helper()
	script := fmt.Sprintf(`[...(document.querySelector("dialog[open]") ?? document).querySelectorAll("main a, button, summary")]
		.filter(e => e.checkVisibility() && e.ariaDisabled !== "true" && (e.ariaLabel ?? e.innerText) === %q)
		.slice(0, 1).map(e => { e.focus(); setTimeout(() => e.click()); }).length`, name)
	Eventually(d.t, "the button "+name, func() error {
		if d.Eval(script) != "1" {
			return fmt.Errorf("the page shows %q", d.Eval("document.body?.innerText"))
		}
		return nil
	})
	d.Eval("0") // after the click
}

// fill takes selectors and what to put there. A box or a radio button is clicked.
func (d depositor) fill(pairs ...string) {
	d.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		d.Eval(fmt.Sprintf(`(e => {
			if (["radio", "checkbox"].includes(e.type)) return e.click();
			e.value = %q;
			for (const name of ["input", "change"]) e.dispatchEvent(new Event(name, { bubbles: true }));
		})(document.querySelector(%q))`, pairs[i+1], pairs[i]))
	}
}

func (d depositor) value(selector string) string {
	return d.Eval(fmt.Sprintf("document.querySelector(%q).value", selector))
}

func (d depositor) chooseFolder(dir string) {
	d.t.Helper()
	d.sees("#drop-zone", "Choose a folder")
	d.Do(chromedp.SetUploadFiles(chromedp.CSS("#folder-input"), []string{dir}))
}

func (d depositor) drop(paths ...string) {
	d.t.Helper()
	d.sees("#drop-zone", "Drop files")
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		_, err := chromedp.Call(d.Ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 200, Y: 400, Data: data})
		Must(d.t, err)
	}
}

// reload goes ahead even while files are on their way, when the page would ask first.
func (d depositor) reload() {
	d.t.Helper()
	d.Leaves(func() {
		d.Eval(`addEventListener("beforeunload", event => event.stopImmediatePropagation(), true), setTimeout(() => location.reload())`)
	})
}

// The ways in which meddle changes a call. Each is an expression that may use pass(), which makes the real call.
const (
	failing        = `new Response("", { status: 503 })`
	losingTheReply = `pass().then(() => Promise.reject(new TypeError()))`
	hanging        = `new Promise(resolve => window.letGo = () => resolve(pass()))`
)

// meddle changes the page's next call to a route.
func (d depositor) meddle(route, how string) {
	d.Eval(fmt.Sprintf(`(real => window.fetch = async (url, options) => {
		const pass = () => real(url, options);
		if (!String(url).includes(%q)) return pass();
		window.fetch = real;
		return %s;
	})(window.fetch)`, route, how))
}

// looksRight checks the page on a phone, and takes its picture there and on a wide screen.
func (d depositor) looksRight(name string) {
	d.t.Helper()
	Equal(d.t, "markup ran on "+name, d.Eval(`window.ran || document.querySelector("img, main script") || false`), "false")
	Equal(d.t, name+" is wider than a phone", d.Eval(`[document.documentElement, ...document.querySelectorAll("dialog")]
		.some(e => e.scrollWidth > e.clientWidth)`), "false")
	d.Accessible(name)
	d.Screenshot(name + "-phone")
	d.Do(chromedp.EmulateViewport(1100, 800))
	d.Screenshot(name)
	d.Do(chromedp.EmulateViewport(390, 800))
}

// managed waits for the page that manages a dataset, and returns the dataset.
func (d depositor) managed(f *Fed) *dataset.Dataset {
	d.t.Helper()
	d.sees("#tabs", "Versions")
	return f.Dataset(d.Text("#facts code"))
}

func (d depositor) describeBriefly() {
	d.fill("#field-title", "Tawny owls", "[data-part=family]", "Example")
}
