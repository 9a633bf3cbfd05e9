// Package devoidc is an OpenID provider that believes whatever name is typed. `cairn dev` runs
// it in its own process, on loopback, so a CN has no way to sign in without a provider.
package devoidc

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"html/template"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// ClientID is what the CNs call themselves.
const ClientID = "cairn-dev"

//go:embed standin.html
var source string

var form = template.Must(template.New("").Parse(source))

// Provider is a running stand-in.
type Provider struct {
	// URL is its issuer.
	URL string

	callbacks []string
	key       ed25519.PrivateKey
	codes     *lru.Cache[string, url.Values] // the requests that they answered
	server    *http.Server
}

// Start serves on a free port, and sends codes only to these addresses.
func Start(callbacks []string) (*Provider, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	host := listener.Addr().String()
	p := &Provider{URL: "http://" + host, callbacks: callbacks}
	_, p.key, _ = ed25519.GenerateKey(nil)         // the system's randomness never fails
	p.codes, _ = lru.New[string, url.Values](1024) // fails only for a size below one
	routes := http.NewServeMux()
	routes.HandleFunc("GET 127.0.0.1/.well-known/openid-configuration", p.describe) // a page under another name gets nothing
	routes.HandleFunc("GET 127.0.0.1/keys", p.keys)
	routes.HandleFunc("127.0.0.1/authorize", p.authorize)
	routes.HandleFunc("POST 127.0.0.1/token", p.token)
	p.server = &http.Server{Handler: new(http.CrossOriginProtection).Handler(http.MaxBytesHandler(routes, 8<<10)), ReadTimeout: 10 * time.Second, MaxHeaderBytes: 16 << 10}
	go func() { _ = p.server.Serve(listener) }() // until Close
	return p, nil
}

// Close stops it.
func (p *Provider) Close() { _ = p.server.Close() }

func reply[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // the client has gone
}

func (p *Provider) describe(w http.ResponseWriter, _ *http.Request) {
	reply(w, http.StatusOK, struct {
		Issuer     string   `json:"issuer"`
		Authorize  string   `json:"authorization_endpoint"`
		Token      string   `json:"token_endpoint"`
		Keys       string   `json:"jwks_uri"`
		Algorithms []string `json:"id_token_signing_alg_values_supported"`
	}{p.URL, p.URL + "/authorize", p.URL + "/token", p.URL + "/keys", []string{"EdDSA"}})
}

func (p *Provider) keys(w http.ResponseWriter, _ *http.Request) {
	x := base64.RawURLEncoding.EncodeToString(p.key.Public().(ed25519.PublicKey))
	reply(w, http.StatusOK, auth.KeySet{Keys: []auth.Key{{Type: "OKP", Curve: "Ed25519", Algorithm: "EdDSA", Use: "sig", X: x}}})
}

func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) {
	request := r.URL.Query()
	if !slices.Contains(p.callbacks, request.Get("redirect_uri")) {
		http.Error(w, "This stand-in signs in only to the CNs of the `cairn dev` that runs it.", http.StatusBadRequest)
		return
	}
	name := cmp.Or(strings.Join(strings.Fields(r.PostFormValue("name")), " "), "developer")
	if r.Method != http.MethodPost {
		w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
		_ = form.Execute(w, template.CSS(site.Style)) // the client has gone
		return
	}
	code := rand.Text()
	request.Set("name", name)
	p.codes.Add(code, request)
	answer := url.Values{"code": {code}, "state": {request.Get("state")}}
	http.Redirect(w, r, request.Get("redirect_uri")+"?"+answer.Encode(), http.StatusSeeOther)
}

func (p *Provider) token(w http.ResponseWriter, r *http.Request) {
	code := r.PostFormValue("code")
	request, _ := p.codes.Get(code)
	if !p.codes.Remove(code) || request.Get("code_challenge") != auth.Challenge(r.PostFormValue("code_verifier")) {
		reply(w, http.StatusBadRequest, map[string]string{"error": "invalid_grant"})
		return
	}
	name := request.Get("name")
	claims := jwt.MapClaims{"iss": p.URL, "aud": ClientID, "sub": name, "name": name, "nonce": request.Get("nonce"), "exp": time.Now().Add(time.Minute).Unix()}
	signed, _ := jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims).SignedString(p.key) // only a key of the wrong type fails
	reply(w, http.StatusOK, map[string]string{"access_token": "unused", "token_type": "Bearer", "id_token": signed})
}
