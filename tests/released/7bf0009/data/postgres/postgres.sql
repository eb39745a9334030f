--
-- PostgreSQL database dump
--

-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: authgraph_commit(text[], bytea[], text[], bigint[], text[], bigint[], bigint[], bytea[], bigint, boolean); Type: FUNCTION; Schema: public; Owner: -
--

CREATE FUNCTION public.authgraph_commit(kinds text[], ids bytea[], expectations text[], expected_versions bigint[], changes text[], versions bigint[], expiries bigint[], contents bytea[], now bigint, is_durable boolean) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
DECLARE
    own record;
    live_version bigint;
BEGIN
    FOR own IN
        SELECT * FROM unnest(kinds, ids, expectations, expected_versions) AS _(kind, id, expect, version)
    LOOP
        -- Only a row can be locked, so a missing one gets a stand-in that has long expired.
        IF own.expect <> 'version' THEN
            INSERT INTO authgraph_records VALUES (own.kind, own.id, 0, -9223372036854775807, '')
            ON CONFLICT (kind, id) DO UPDATE SET version = 0 WHERE false;
            CONTINUE WHEN FOUND OR own.expect = 'anything';
        END IF;
        SELECT CASE WHEN expires IS NULL OR expires > now THEN version END INTO live_version
        FROM authgraph_records WHERE kind = own.kind AND id = own.id FOR UPDATE;
        IF live_version IS DISTINCT FROM own.version THEN
            SET LOCAL synchronous_commit = off;
            RETURN false;
        END IF;
    END LOOP;

    INSERT INTO authgraph_records
    SELECT kind, id, version, expires, value
    FROM unnest(kinds, ids, changes, versions, expiries, contents) AS _(kind, id, change, version, expires, value)
    WHERE change = 'put'
    ON CONFLICT (kind, id) DO UPDATE
    SET version = excluded.version, expires = excluded.expires, value = excluded.value;

    FOR own IN SELECT * FROM unnest(kinds, ids, changes) AS _(kind, id, change) WHERE change = 'delete' LOOP
        DELETE FROM authgraph_records WHERE kind = own.kind AND id = own.id;
    END LOOP;

    IF NOT is_durable THEN
        SET LOCAL synchronous_commit = off;
    END IF;
    RETURN true;
END
$$;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: authgraph_records; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.authgraph_records (
    kind text NOT NULL COLLATE pg_catalog."C",
    id bytea NOT NULL,
    version bigint NOT NULL,
    expires bigint,
    value bytea NOT NULL
)
WITH (autovacuum_vacuum_scale_factor='0.05');


--
-- Name: authgraph_schema; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.authgraph_schema (
    version integer NOT NULL
);


--
-- Data for Name: authgraph_records; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.authgraph_records (kind, id, version, expires, value) FROM stdin;
user	alice	8333382050748108488	\N	{"format":1,"user":{"id":"alice","name":"alice","status":"ACTIVE","contacts":[{"name":"email","type":"EMAIL","value":"alice@example.com"},{"name":"mobile","type":"PHONE","value":"+447700900001"}],"roles":["audit","staff"]},"credentials":[{"name":"password","serial":5415133083780587892,"hash":{"key":"test","data":"sXbOh3tdxk3DV9ufmNvfM7jT4ScILVZRudp+fv6J6BAkB0+UKFk98o7zJb63WqwZLk2mo8wRG/MLAA6VBur7jrTc7BfKBX/a6FyU580ohlK6/XYkGy55fAUB5R7nkx71yz0kIfoNP/bRhireCXg8gUkDIsGgMJunvPxOx18="},"changed":"2026-12-25T11:00:35.991844699Z"}]}
user-name	\\233\\335\\244\\232E\\261d\\006\\373RUP\\332%\\376\\346\\210\\003\\373\\333q p^\\354\\252D-\\020\\\\!\\023	208477553961103748	\N	{"format":1,"id":"alice"}
user-name	x@P\\3741\\267aVv\\036\\303\\034\\333=\\260J\\204\\252I\\377\\252 \\355\\352\\005\\320\\227\\242\\035j&\\253	7121861790712685705	\N	{"format":1,"id":"blocked"}
user	guessed	4181535660562389893	\N	{"format":1,"user":{"id":"guessed","name":"guessed","status":"ACTIVE"},"credentials":[{"name":"password","serial":12798213816031935350,"hash":{"key":"test","data":"U9FGS1p5ya5bfFtaDd2IA4Hewp6/t1idXN+SRa1cUecxYPLx1WhiPV5iVSWBXGDhaFhYTR8mks1h7wWummUch9e9oXPBWb5yoeUQL88VtVV1XR+y481CTiQKQDcfGGvLNrFot8DZSEB+TvS6BLuPT5xFzKDTB4RQRDrjMHo="},"changed":"2026-12-25T11:00:36.179754566Z"}]}
user-name	\\222!\\0342\\3407\\275\\364\\3475\\277\\001L\\227\\373\\207\\011\\020\\205\\020\\254*\\351\\216WH\\305V%\\366\\036\\201	2335477816285433734	\N	{"format":1,"id":"guessed"}
user	guessed-code	1188219138815324228	\N	{"format":1,"user":{"id":"guessed-code","name":"guessed-code","status":"ACTIVE"},"credentials":[{"name":"password","serial":4173577007641344548,"hash":{"key":"test","data":"ZsQq7prEF0MZyGTD9xzdRBGYmbwvPuVxkQHcHmwUg/RLlUQOQVBlQFA+KsFQFNxYdzIARxELCJDgnjigQ1T1LTn5KLQMJsjpFQlQrkSOY84Q3tSLKkdumMJjYkQz+HEIfXnurczDmP49+XIjm0X3LqqTQymrEqoaFKpt2g8="},"changed":"2026-12-25T11:00:36.316520756Z"}]}
user-name	\\344\\311\\227\\266Z\\314\\333\\353\\0053\\325\\207,wy\\000\\340\\025%\\253a1\\262\\010R\\256J\\006\\275\\330\\030\\004	1432860045080616890	\N	{"format":1,"id":"guessed-code"}
user	blocked	7936252860593021052	\N	{"format":1,"user":{"id":"blocked","name":"blocked","status":"BLOCKED"},"credentials":[{"name":"password","serial":4846069402045439395,"hash":{"key":"test","data":"CohT01W+YOq65y1Icv4dpqaGlYZt8x/GlGOtRrKJNiHGeU1o+sU+D429kGcnMM8JoNYjt/xrYK9Daq5KFKPxiAMqn1Im7WUhajKgHxL5p9UsyKNOqpz8U601hRspuCdgZIZ7sOp4XHfohfHkjTbAf5qfRFaqkRAhn2siUsA="},"changed":"2026-12-25T11:00:36.087997501Z"}]}
epoch	\\314\\271\\333e\\256\\002\\352\\242*$y8\\022\\023#\\222\\024H\\276\\026F\\344m\\245P&d\\005\\317\\034\\364E	5525117366378260915	\N	\\001
session-epoch	\\314\\271\\333e\\256\\002\\352\\242*$y8\\022\\023#\\222\\024H\\276\\026F\\344m\\245P&d\\005\\317\\034\\364E	249072525395526382	\N	\\001
user-name	\\213\\201\\374\\254\\002\\034>/Y\\372q\\261\\267\\367\\032k\\261\\024\\007\\241\\005\\177'\\037\\332lF\\367\\\\<\\017N	2070357466700275347	\N	{"format":1,"id":"temporary"}
user-name	ryyu\\2232\\206\\230?\\036\\344\\311\\352^\\271\\301'cZ\\011\\364\\0374$\\307fs+\\257\\377\\210l	5010240448283523009	\N	{"format":1,"id":"4711"}
epoch	\\303\\024\\202\\025'Y\\347m\\313T\\363U\\247\\034\\377\\373d\\021\\310\\375\\356m\\246\\031\\330\\377s\\233\\236\\257\\306\\021	4757253817839614474	\N	\\001
session-epoch	\\303\\024\\202\\025'Y\\347m\\313T\\363U\\247\\034\\377\\373d\\021\\310\\375\\356m\\246\\031\\330\\377s\\233\\236\\257\\306\\021	-4383395798102062196	\N	\\001
user	temporary	-2221232396750916397	\N	{"format":1,"user":{"id":"temporary","name":"temporary","status":"ACTIVE"},"credentials":[{"name":"password","serial":4357365689200041282,"hash":{"key":"test","data":"6bJ0nlSkBhHYUZBfNzKpPi7MyCpzU8j7lqz5jp6Zvio7soCFdo2ac5rU8OqNksEeiEESI9i3Z7cebTX1NjCzIa2ExA+SAX8ojoFxlySMN4vRaR9/QOcYBCw6YxJV4X5M0DB1hMgf4cVZt1VzP5ApPjUnDlL+W4Z04quVOA0="},"changed":"2026-12-25T11:00:36.595192768Z","temporary":true,"expires":"2037-01-01T11:00:36Z","history":[{"key":"test","data":"mKsOEbnccFC0pUE3sd0yzouao4t+n6tXPFMdLKIIaEHxzQs1muJ+/xa8nMPpXZUjL8XLq+pemJQcBaOh1OWevDHdT2SnuSpKHVa/IIAPUEaNuS79ERGjlOFOlIWYdcj/KiHMSm6JFKt3ThLxTppwogxC0esG4tr3xLHO76A="}]}]}
user	4711	5965438036831103440	\N	{"format":1,"user":{"id":"4711","name":"zo\\303\\253","status":"ACTIVE"},"credentials":[{"name":"password","serial":291331842295066393,"hash":{"key":"test","data":"5pRfw0Kv0mkgXLBqDX8O+VILQ5tlfFYaTzCRipXsqu302uqnq91QHoXEkLECcslmAktz8xbQlsl//uQEd5trip/oDvE9/G6aPA7omriBjAQnEE6Iklovu061yBpqUQKBaXFQQuW0/un59cHzSWJlBy3xgMxw28CtE+u0QKg="},"changed":"2026-12-25T11:00:36.705329188Z"}]}
enrolment	\\363dO\\201\\333 \\206So@\\243\\242%z\\253\\323\\363-s\\241\\364_~K\\013\\304\\274\\017\\225nLG	-302513742932465266	\N	{"format":1,"user":"alice","factor":"totp","content":{"key":"test","data":"I4Zdr4z8pGdnLZmbqcWPZL3ebfxpicCJn3FbUdeqrDxAdQN2uD/xmLfEU+qd909HDFH2h5RLFimQcSPPECHh2RSaQy1FyFEE1Uny/iWr6VKhqGcwdEj0L50/B/PJpwyYKumpMJBOm944ZFNcvRHAK2GzBqLXcgzEe0gj35jr6sbtEYAbtk72SOUuA32R1zlCiuvHIs7/47nipv6xiJL8n6v4NEbpKQNSDTgLlRWYThzf"}}
enrolment	V\\034\\265K7<\\223\\252\\315|\\372\\213\\234\\235\\314@\\031,\\333\\327\\242\\005zG\\315\\235\\347\\215UD\\322\\236	1939284889506508542	\N	{"format":1,"user":"guessed-code","factor":"totp","content":{"key":"test","data":"I6Tdl+9p/hb3Uioq6i2HGaKJBzzaTOmS/+p/S7tZFLysy+heLROqbPpEczJjnqYX3HosxM9tMdemduZESXizIzPl+e2wf4QEkr9kYGDWR4cukWOzAOkmfaVjsBgbtwUpW2gHbAiqdS9eqSwVylGoKohwhBY2mw6IpKhvJJ3ueZhd78ALKlTCdIeeRpo7tNFaDRlaZjx4zQa7+yZqY0sYq3uCl4VgZ5xXkr8z+xO5Ila5"}}
user	unencrypted	-2012414145167020763	\N	{"format":1,"user":{"id":"unencrypted","name":"unencrypted","status":"ACTIVE"},"credentials":[{"name":"password","serial":9767431207123792136,"hash":"$argon2id$v=19$m=19456,t=2,p=1$viJNpH0EwWECHtUODEsj5A$qZKlKwymTaJC5FhNDvn8Ad/lhE59nNTdg6Ypabtr8cE","changed":"2026-12-25T11:00:36.947187759Z"}]}
user-name	\\272\\205c\\356\\254\\321\\031\\346\\232\\020%\\260j\\364\\376\\310\\227Z2D\\302\\3645E\\274\\213\\017+k\\370\\242\\025	-6175494418983395297	\N	{"format":1,"id":"unencrypted"}
enrolment	Jy\\360\\003\\035\\031\\247\\327F\\235*'\\260\\202P\\366\\275.)A\\226jMe\\212\\025\\356\\000\\253\\363\\202\\260	-1168137153512990728	\N	{"format":1,"user":"4711","factor":"totp","content":"{\\\\"key\\\\":{\\\\"secret\\\\":\\\\"NNTL4TX5UPJXF3KZO3CZ33N7O6OH7G6E\\\\",\\\\"shape\\\\":{\\\\"algorithm\\\\":\\\\"SHA1\\\\",\\\\"digits\\\\":6,\\\\"period\\\\":30}},\\\\"enrolled\\\\":\\\\"2026-12-25T11:00:37.014948546Z\\\\"}"}
session-epoch	n\\251\\210\\356szh\\320\\373\\035{\\267`@\\350\\004\\351=\\350\\347D\\264\\001\\204\\304\\235\\256\\002f\\316\\345\\214	0	-9223372036854775807	
session-pause	\\244o\\230\\274\\347\\266~\\223	0	-9223372036854775807	
enrolment	m\\305\\202\\334\\035AZ\\221\\242\\305\\302\\341{1\\305\\233F\\355U\\2373)\\373\\026\\027-\\354\\257)m\\230\\207	2777519939594401916	\N	{"format":1,"user":"alice","factor":"recovery-codes","content":{"key":"test","data":"K+xllCJR3ZJNnUTISLgqGaE6/Bqw3FT2JWeYSeaoq3cUbbYdbgWTeecgIrTWLSCsjIDCgprcugd/k0ArEsUJ8siI9HMjkObbB+CVz8XHONiWKVgFn+CIlkStllpV6oIwRqg/Zz4yuYFKmPEJtD8iJlH2eSgA2cUSIH6KtvWT1adXViL3uFzrYrt8zgbPTucOPMN7eEGyvwtlwRwMlCyeIuR3Tzgm"}}
session-of	n\\251\\210\\356szh\\320\\373\\035{\\267`@\\350\\004\\351=\\350\\347D\\264\\001\\204\\304\\235\\256\\002f\\316\\345\\214\\244o\\230\\274\\347\\266~\\223	-68056111073177936	2114421037000000	\\015m\\341[\\350\\217\\304\\245\\235\\037\\373\\015\\262x\\2202\\375\\226\\\\\\342I\\031k\\\\\\031\\271\\346\\236Q=\\235C
key-ring	default	-1434540115506742931	\N	{"v":1,"keys":[{"id":"qSiyYV6o-QUU1szMOa_XKPU8HYXo_mv05vuISGRDfu4","algorithm":"RS256","signs_from":"2026-12-25T11:00:35.868164811Z","public":{"alg":"RS256","e":"AQAB","kid":"qSiyYV6o-QUU1szMOa_XKPU8HYXo_mv05vuISGRDfu4","kty":"RSA","n":"tDLH6IHHCeX_o9xBXVbNrQsQ2rFSKz3HZtQCvQj0XoZOLzlIJJUwpPnehTIQDm7WRJPu5JQO_B3yxxrRzSr_Oew6OtshoT89chVLd_kzBljh4QhWAItgx4mPShQKOUkdIXAnsglEwzHnKoDsusFjyeCUQKdtm3OFuv3jMolgeevnvusg_SkMHLuiuwo62j2sLPg61AZ-tVZYTu0wweqoYo2GKAO8T1qQ0R8-UdB5gksk2nxoFZnFompptLZWi_im8_aRnB9gOx-PVJ8oEGVwOc-Q-_K5lLzOXaVCF2y7rAqMtOIx7_yTp1uXWbm_2J6zZTbzhIWSb0BysTYfjAkqIw","use":"sig"},"private":"-----BEGIN PRIVATE KEY-----\\\\nMIIEvAIBADANBgkqhkiG9w0BAQEFAASCBKYwggSiAgEAAoIBAQC0MsfogccJ5f+j\\\\n3EFdVs2tCxDasVIrPcdm1AK9CPRehk4vOUgklTCk+d6FMhAObtZEk+7klA78HfLH\\\\nGtHNKv857Do62yGhPz1yFUt3+TMGWOHhCFYAi2DHiY9KFAo5SR0hcCeyCUTDMecq\\\\ngOy6wWPJ4JRAp22bc4W6/eMyiWB56+e+6yD9KQwcu6K7CjraPaws+DrUBn61VlhO\\\\n7TDB6qhijYYoA7xPWpDRHz5R0HmCSyTafGgVmcWiamm0tlaL+Kbz9pGcH2A7H49U\\\\nnygQZXA5z5D78rmUvM5dpUIXbLusCoy04jHv/JOnW5dZub/YnrNlNvOEhZJvQHKx\\\\nNh+MCSojAgMBAAECggEAWESZrPhJLb2WrEb7U8Pt6upFPsLmW50e/G00zDFDNrw2\\\\nNyapgpX75owpJnif6dn8JkqKljg6YOAwqLwn8gayT8a5vVPS1OAb8rKgrauJhX3r\\\\nY2ZIbmrXpNZqtKA9Y9M/LD56i1jD8JOUxzqw+0g4384dANCivadoZfDwpjQp6H5G\\\\nMwJLJofMBmpBz0jUQcJvhXk36jBUyes//9IBoNdZGGp1XqU6ma0JicUqScEwMmJP\\\\n4c3Q9vMqQtyREgGDlPK2i8G2W1Uyu6YHsISqTRdDzbtND/65PbKp7oD4dcQbaGGK\\\\n1Vkh+7bg2bzuoHcg+cBFYyiw6Mnt/orVGznm2MDsGQKBgQDXDEsfVwuEzjN5KEdo\\\\nsMq3IGLv/dT3j5ZSdTfkrVw2GZ5KbJwSrl0jWeO11+ZgUFox4eFKzP2J68bXmipl\\\\ndSYvOFDQrnsV6SzjaCpAx1l6SmQAP4L5AQnkt6CV6c3gKErBnLrv/v6bZK4T8w2X\\\\n12eAldQfz79pwKpRedjIEL3p2wKBgQDWg4xBpTLeJJaFyRwdVh7UFV5+JSSCgiE/\\\\nglkUuxZS3g92u/ZdEiNvpvxoJwQjr1XiOEfGcplH8So0OlH4gnqb8wEMXL/aftqf\\\\nNT+nzHQKRzG2W3HmRNMETkeyuzfr+2PvEWhAMTQYi0uAFJ0AVCwDYOtURkTxSqfq\\\\nZDNwee+nWQKBgBM/jHHPrr5CXqUXj9y1BlAB3BkzFR7bgU78Ivaa9cf53ws2UXny\\\\nlW+WmiUqn/o69vfEChBR7NetfOzLZcQTCknrtoAXPfkmF9h6+F03+rBRfEXxaV20\\\\nVBhev0br2HuZ36cYyjq1DkEGb/ZlKPBQXXlK7+OxCqcCkbwdNeQia31FAoGABbSD\\\\n828AVlYkxrQdkk4rDbrvw20bdnkdh0HhOqLrKhML2D2RhNIprRuE1QRMoOJV52lV\\\\nx1pe50HrvG3cpj5aInGpEnoZBCehiuBwq/bNE0TndpEiC1zDO/cVAxTlnNoXw1D0\\\\nM9jbKNfzjxl9P3f9n61hNOGVjdFNe/dkQtaLYCkCgYA2rmlDotlvPvHyc6GsdeuL\\\\npX2ThOA1oj4pBxswSY6hRv+iyj1A8x2uGLy+mI48wxRIVURIjK2ykxV5bA82gX53\\\\nsos+hOgP8lqAplCUlTsvoHUf6fH4Hx5JACxzi1K4WqK5YpACdm1bH/18VlJUpUKO\\\\ndGTz0gjsuLTGn30XoJSJDg==\\\\n-----END PRIVATE KEY-----\\\\n"},{"id":"CVfOuph4s83BgwEpuFbPQ8E6_wpAewp1IwACCCcCaS4","algorithm":"ES256","signs_from":"2037-01-01T11:00:37.336934239Z","public":{"alg":"ES256","crv":"P-256","kid":"CVfOuph4s83BgwEpuFbPQ8E6_wpAewp1IwACCCcCaS4","kty":"EC","use":"sig","x":"HRt4EirRPwBNBJZHYoi9b_l-fM2zcYEQ5OhgPD803Vk","y":"Fgp1Mr9VPWDxWkZrlRyhAX764AUOaG0d0s-wgmPVfGA"},"private":"-----BEGIN PRIVATE KEY-----\\\\nMIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQgd3Lcl2hMkTiF31AR\\\\nuGTuop/DPVzBYHfOc/kZr6EUZvGhRANCAAQdG3gSKtE/AE0ElkdiiL1v+X58zbNx\\\\ngRDk6GA8PzTdWRYKdTK/VT1g8VpGa5UcoQF++uAFDmhtHdLPsIJj1Xxg\\\\n-----END PRIVATE KEY-----\\\\n"}]}
session-epoch	\\310iCK\\306\\362\\223\\207\\002\\370\\325\\034\\250-\\036\\024\\274!\\007\\205\\030\\241>s6*\\374kx\\262T\\231	0	-9223372036854775807	
session	\\312\\361\\233\\250\\015++z\\234\\3535\\352\\305\\310\\324T\\212\\346i\\210\\315;.x#F\\221\\372|\\342\\232\\016	-9163339858110755652	2114420557177769	{"v":2,"handle":7759822696750948701,"domains":{"office":{"progress":{"version":"0d13257d1d04b8b9","method":"authenticate","entry":"First","resume":"Totp","deferred":null,"trail":["First:ok","Remember:ok"],"standing":{"user":"4711","roles":[],"levels":[],"factors":["knowledge"]},"variables":{"desk":["Bern 2","session"]},"memories":{},"login_id":"zo\\303\\253","language":null,"return_to":null,"demand":{"levels":[],"roles":[]},"since":1798196437177,"seen":1798196437177},"keep_until":2114420557}}}
session-of	\\310iCK\\306\\362\\223\\207\\002\\370\\325\\034\\250-\\036\\024\\274!\\007\\205\\030\\241>s6*\\374kx\\262T\\231k\\260m\\241\\037\\332\\241]	2548869974933333018	2114421037000000	\\312\\361\\233\\250\\015++z\\234\\3535\\352\\305\\310\\324T\\212\\346i\\210\\315;.x#F\\221\\372|\\342\\232\\016
ticket-key	\\001	7688457639826047365	\N	pX\\031\\031+\\015z9^\\324\\273#(\\027\\313$\\3001\\263\\332E\\032TC0\\216\\265,\\337'\\325k
session-epoch	\\250\\337f\\266~3:UJ^\\2222\\235\\024\\034+\\266R\\227x\\370h<\\273\\214\\311\\017\\236\\357\\006\\327O	0	-9223372036854775807	
session-of	\\250\\337f\\266~3:UJ^\\2222\\235\\024\\034+\\266R\\227x\\370h<\\273\\214\\311\\017\\236\\357\\006\\327O>\\343\\256{v.\\313\\255	4598417430711161259	2114421037000000	\\375\\315Mp\\245\\214D\\365\\\\\\350\\364~\\267\\325\\363\\204\\264\\363\\336\\264\\017A\\266\\353\\200\\305B\\347\\030\\013"\\205
session-pause	>\\343\\256{v.\\313\\255	0	-9223372036854775807	
password-failures	W\\260\\363\\354\\352\\211\\010\\271S\\014\\317#R\\361\\334\\216?]\\264\\017@\\201\\247/O\\370\\321\\006\\022\\261!\\222	5044593576399490813	\N	{"format":1,"credential":"password","soft":2,"hard":2,"last":"2026-12-25T11:00:37.259673935Z","is_final":false}
password-failures	\\375*\\240\\2511O9S\\233\\265\\212\\346\\0171\\333&|*ag\\203\\370\\177Q\\321/8\\353\\321{\\306\\242	-2489041856641422489	\N	{"format":1,"credential":"\\\\u0001totp","soft":2,"hard":2,"last":"2026-12-25T11:00:37.281730306Z","is_final":false}
session	\\375\\315Mp\\245\\214D\\365\\\\\\350\\364~\\267\\325\\363\\204\\264\\363\\336\\264\\017A\\266\\353\\200\\305B\\347\\030\\013"\\205	-6076848972431823224	2114420557207000	{"v":2,"handle":4531657495351839661,"domains":{"office":{"progress":{"version":"0d13257d1d04b8b9","method":"authenticate","entry":"First","resume":"Totp","deferred":null,"trail":["First:ok","Remember:ok","Totp:failed","Totp:failed"],"standing":{"user":"guessed-code","roles":[],"levels":[],"factors":["knowledge"]},"variables":{"desk":["","session"]},"memories":{},"login_id":"guessed-code","language":null,"return_to":null,"demand":{"levels":[],"roles":[]},"since":1798196437207,"seen":1798196437280},"keep_until":2114420557}}}
webflow-timeout	authorize_payment\\000\\000\\000\\001\\242\\254\\340\\265n\\273\\004\\301\\007\\214\\356\\205\\305	-2748951258969676171	\N	{"format":1,"chore":{"Expire":"dbb54ed1-70ae-49d2-bbc2-812caacd373b"},"failures":0}
session	\\015m\\341[\\350\\217\\304\\245\\235\\037\\373\\015\\262x\\2202\\375\\226\\\\\\342I\\031k\\\\\\031\\271\\346\\236Q=\\235C	-8729126386419678189	2114420557133000	{"v":2,"handle":11848857081743834771,"domains":{"office":{"login":{"user":"alice","levels":["auth.strong"],"roles":["audit","staff"],"factors":["knowledge","possession"],"variables":{"authgraph.jwt.Token":["{\\\\"v\\\\":1,\\\\"user\\\\":\\\\"alice\\\\",\\\\"lifetime\\\\":300,\\\\"claims\\\\":{\\\\"aud\\\\":\\\\"ledger\\\\",\\\\"desk\\\\":\\\\"Z\\303\\274rich 7\\\\",\\\\"email\\\\":\\\\"alice@example.com\\\\",\\\\"iss\\\\":\\\\"authgraph\\\\",\\\\"mobile\\\\":\\\\"+447700900001\\\\",\\\\"sub\\\\":\\\\"alice\\\\"}}","session"],"ch.nevis.idm.User.email":["alice@example.com","user"],"ch.nevis.idm.User.mobile":["+447700900001","user"],"desk":["Z\\303\\274rich 7","session"],"email":["alice@example.com","user"],"mobile":["+447700900001","user"]},"login_id":"alice","language":null,"address":"127.0.0.1","since":1798196437133,"seen":1798196437349},"keep_until":2114420557}}}
webflow-operation	v\\303\\031\\017v\\324\\002x9\\264\\020\\0054\\227\\211\\000X\\023\\254\\302\\236\\233B\\371]\\221\\024\\376\\206\\\\\\363\\350	-8158865455296996067	2114420437396147	{"format":1,"id":"dbb54ed1-70ae-49d2-bbc2-812caacd373b","name":"authorize_payment","data":"A1*A48.50EUR*IDE89370400440532013000***NOrder 1042","external_name":null,"external_id":null,"form":{"title":null,"greeting":null,"summary":null,"config":[],"banners":[],"parameters":[{"type":"AMOUNT","id":"operation.amount","amount":48.50,"currency":"EUR","currencyId":"operation.currency"},{"type":"KEY_VALUE","id":"operation.account","value":"DE89370400440532013000","valueFormatType":"ACCOUNT"},{"type":"KEY_VALUE","id":"operation.note","value":"Order 1042","valueFormatType":"TEXT"}],"dynamicDataLoaded":false,"userInput":{}},"application":null,"user":"alice","organization":null,"account_status":null,"status":"DONE","description":null,"created":"2026-12-25T11:00:37.389698991Z","expires":"2026-12-25T11:05:37.396147784Z","steps":[],"chosen":null,"history":[{"authMethod":"INIT","requestAuthStepResult":"CONFIRMED","authResult":"CONTINUE","authStepResultDescription":null,"authInstruments":[],"mobileTokenActive":false,"powerAuthOperationId":null,"paAuthenticationContext":null},{"authMethod":"USERNAME_PASSWORD_AUTH","requestAuthStepResult":"AUTH_FAILED","authResult":"CONTINUE","authStepResultDescription":null,"authInstruments":[],"mobileTokenActive":false,"powerAuthOperationId":null,"paAuthenticationContext":null},{"authMethod":"USERNAME_PASSWORD_AUTH","requestAuthStepResult":"CONFIRMED","authResult":"DONE","authStepResultDescription":null,"authInstruments":[],"mobileTokenActive":false,"powerAuthOperationId":null,"paAuthenticationContext":null}],"binding":null,"reviewed":false,"sca":false,"token_active":false,"pending":{"method":null,"claim":null,"way":null,"relief":null,"code":null,"asked":false,"token":null},"fraud_actions":[]}
lease	\\015m\\341[\\350\\217\\304\\245\\235\\037\\373\\015\\262x\\2202\\375\\226\\\\\\342I\\031k\\\\\\031\\271\\346\\236Q=\\235C	0	-9223372036854775807	
\.


--
-- Data for Name: authgraph_schema; Type: TABLE DATA; Schema: public; Owner: -
--

COPY public.authgraph_schema (version) FROM stdin;
1
\.


--
-- Name: authgraph_records authgraph_records_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.authgraph_records
    ADD CONSTRAINT authgraph_records_pkey PRIMARY KEY (kind, id);


--
-- Name: authgraph_schema authgraph_schema_pkey; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.authgraph_schema
    ADD CONSTRAINT authgraph_schema_pkey PRIMARY KEY (version);


--
-- Name: authgraph_records_by_expiry; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX authgraph_records_by_expiry ON public.authgraph_records USING btree (expires) WHERE (expires IS NOT NULL);


--
-- PostgreSQL database dump complete
--
