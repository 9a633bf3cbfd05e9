package eventlog

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/usage"
)

func TestAgentsAreToldApart(t *testing.T) {
	for want, agents := range map[usage.Agent][]string{
		usage.Browser: {
			"Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
			"Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36 Edg/140.0.0.0",
			"Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.0 Mobile/15E148 Safari/604.1",
		},
		usage.Script: {
			"cairn", "curl/8.14.1", "Wget/1.25.0", "python-requests/2.32.3", "Python-urllib/3.13", "python-httpx/0.28", "R",
			"DataONE-Python/3.5.2 +http://dataone.org/", "libcurl/8.14.1 r-curl/6.2.1 httr/1.4.7", "dataone/2.2.2 R/4.5.0 httr/1.4.7",
			"R (4.5.0 x86_64-pc-linux-gnu x86_64 linux-gnu)", "Go-http-client/1.1", "Java/21.0.2", "Apache-HttpClient/4.5.14 (Java/17)",
			"Mozilla/5.0 (Windows NT 10.0) PowerShell/7.5.0", "MATLAB 24.2", "libwww-perl/6.77",
		},
		usage.Uncounted: {
			"", "Mozilla/5.0", "Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)", "Scrapy/2.11 (+https://scrapy.org)",
			"Mozilla/5.0 AppleWebKit/537.36 (KHTML, like Gecko; compatible; GPTBot/1.2)", "facebookexternalhit/1.1",
			"Mozilla/5.0 (X11; Linux x86_64) HeadlessChrome/140.0.0.0", "OwlCrawler python-requests/2.32.3", "cairn-node",
		},
	} {
		for _, agent := range agents {
			if got := agentOf(agent); got != want {
				t.Errorf("%q is of kind %d, not %d", agent, got, want)
			}
		}
	}
}
