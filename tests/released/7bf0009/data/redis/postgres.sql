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
store	sessions	-7848717643259495540	\N	redis
user	alice	8785980059404029573	\N	{"format":1,"user":{"id":"alice","name":"alice","status":"ACTIVE","contacts":[{"name":"email","type":"EMAIL","value":"alice@example.com"},{"name":"mobile","type":"PHONE","value":"+447700900001"}],"roles":["audit","staff"]},"credentials":[{"name":"password","serial":14726498279367469510,"hash":{"key":"test","data":"3yttEfRC2gagFInOThpQpfUVOo43Vhl6B88XUlo5QHYsJlxGDz+hF8GF/9D5Uo/08sGhs17RuBMycPOj4kxCNnw/IRr1SQKT/lTRSz67eXYBBmjAupB+0qBFSSN4A/zEFdRLBIFZFPY1F7U9D+D6sPBH7O24g2LdsJMyk8w="},"changed":"2026-12-25T11:00:37.696505413Z"}]}
user-name	\\233\\335\\244\\232E\\261d\\006\\373RUP\\332%\\376\\346\\210\\003\\373\\333q p^\\354\\252D-\\020\\\\!\\023	-3485749936603233577	\N	{"format":1,"id":"alice"}
user-name	x@P\\3741\\267aVv\\036\\303\\034\\333=\\260J\\204\\252I\\377\\252 \\355\\352\\005\\320\\227\\242\\035j&\\253	-1621156581166458992	\N	{"format":1,"id":"blocked"}
user	guessed	301830270318790749	\N	{"format":1,"user":{"id":"guessed","name":"guessed","status":"ACTIVE"},"credentials":[{"name":"password","serial":148941420019879704,"hash":{"key":"test","data":"DFnkaDVbIHMZ4UBrEBg2L0RAxCfVu4EwvdU1ZFjvyE4CjP6qXXYMq/pDxfp7GXCewm9nJaBJrzG+ulh5qo9Wh+8GACFYi3uVXpFkBp2wBiqgkrVCtLull1PPiJU+VhRFJ/X6lZLUPMpzrodmBoirYcL6Xgl1YwbCIisDGTU="},"changed":"2026-12-25T11:00:37.888129572Z"}]}
user-name	\\222!\\0342\\3407\\275\\364\\3475\\277\\001L\\227\\373\\207\\011\\020\\205\\020\\254*\\351\\216WH\\305V%\\366\\036\\201	3207283967853308643	\N	{"format":1,"id":"guessed"}
user	guessed-code	6005087608314428234	\N	{"format":1,"user":{"id":"guessed-code","name":"guessed-code","status":"ACTIVE"},"credentials":[{"name":"password","serial":13331382278670221135,"hash":{"key":"test","data":"XqZqCbSuyQ/fy0TR3aGjDSvMRvf4l2ih8dJElVug5DiMX2M0dBv4YSrIcOLuuGp04TruO/aHn1nMqOLUGlHjD/y+KtA5Jv5QZ2DHIKoMOY2RAmpmgezpSxVuhkS3T8u1SU1UPVtb1ujDMI4ce2eCegIOCkRiSDZbq0iPWHE="},"changed":"2026-12-25T11:00:38.000490467Z"}]}
user-name	\\344\\311\\227\\266Z\\314\\333\\353\\0053\\325\\207,wy\\000\\340\\025%\\253a1\\262\\010R\\256J\\006\\275\\330\\030\\004	8250197418040099809	\N	{"format":1,"id":"guessed-code"}
user	blocked	3111380616842988582	\N	{"format":1,"user":{"id":"blocked","name":"blocked","status":"BLOCKED"},"credentials":[{"name":"password","serial":14270398310944919674,"hash":{"key":"test","data":"8jmZWqDFcXpOCWTltb6aD2+UZHryYWvihrKYDYhPgiXUSbmOqcC+CHZAtRk5BAJ+rUm93hYHiun/BkW6+XgE3KyrR1imKZVUfkay8zoKAtdfKzgfFCHD67ufp2pwdAbA0t/+BX7kwONGaqgwllm7+pP28bWmgh7YFWZNB8I="},"changed":"2026-12-25T11:00:37.792756127Z"}]}
epoch	\\314\\271\\333e\\256\\002\\352\\242*$y8\\022\\023#\\222\\024H\\276\\026F\\344m\\245P&d\\005\\317\\034\\364E	-5307972334203075492	\N	\\001
user-name	\\213\\201\\374\\254\\002\\034>/Y\\372q\\261\\267\\367\\032k\\261\\024\\007\\241\\005\\177'\\037\\332lF\\367\\\\<\\017N	199269348711522114	\N	{"format":1,"id":"temporary"}
enrolment	\\363dO\\201\\333 \\206So@\\243\\242%z\\253\\323\\363-s\\241\\364_~K\\013\\304\\274\\017\\225nLG	9031314714750504570	\N	{"format":1,"user":"alice","factor":"totp","content":{"key":"test","data":"3d0WmJ5ZnX/cCJ1M/zr2tO8lp72o3vRN3E9LEGd5OEYghiz+5mTscb5L54NDiuH9blbeGz42/Zg9HI7nIkhHiIxb9218DfjnSV2Fgt8egMq5fTs3xIuElxNFaADLpoeXvNfYGBRF7Pya5nNXSIbXqYs14llFIQf7ZJ8HJxIsdTuAFFIGub6+jHVD4VkX983oeT//0/AOnheB3aeGKgyGwc01tirk37s5Xi68NVUXAw=="}}
epoch	\\303\\024\\202\\025'Y\\347m\\313T\\363U\\247\\034\\377\\373d\\021\\310\\375\\356m\\246\\031\\330\\377s\\233\\236\\257\\306\\021	6095543734863416123	\N	\\001
user	temporary	371731299973649310	\N	{"format":1,"user":{"id":"temporary","name":"temporary","status":"ACTIVE"},"credentials":[{"name":"password","serial":13030486325735347751,"hash":{"key":"test","data":"u/2964BvyLygrWAEuiAtkCz/c05V1FlUbr5rN3jWyY7kl9HKMS/fg9bnGkM/862WAi6M9DOIQLrjVZNIt2dOWVUT76vzOMGPebSePdsyPttniHHyEGLXV+JsO+92ONvGxB9FFJBvvJfw+uO35rqHFlaYdQLG918lrNJn608="},"changed":"2026-12-25T11:00:38.299071906Z","temporary":true,"expires":"2037-01-01T11:00:38Z","history":[{"key":"test","data":"ybg1gWMNLH2yYWvJQEdFRtSmWaw6Gfzzbg0Pk/yMugMpA0W0MezI9jcb+qRj5ca04lZg65/BRIDc3akYpSo9tDn8PTezM0Z3Cov04npVlG/zhShmPN4pdBvnPmhJJ+4otSF4U6H9BCHOBmTarQijsb4BUEgwCCSRX4i9LSw="}]}]}
user	4711	-6998492222605145440	\N	{"format":1,"user":{"id":"4711","name":"zo\\303\\253","status":"ACTIVE"},"credentials":[{"name":"password","serial":5182131462895683644,"hash":{"key":"test","data":"ezEruvS/IkohSanzygNoQ++uoTXjWuQHrXJf8Jjx9TYWvx3sKpDCIF879Otm5OPmNWxQmNE5zljQYfzRctmwcr2gAH7KQW42aFStzhhAYI4B17nlIyCQKuIIDSixLv8WpgzgsgUwRDb14lz3K3Omwgh3mvxZRfKWfRmr4Sc="},"changed":"2026-12-25T11:00:38.411140093Z"}]}
user-name	ryyu\\2232\\206\\230?\\036\\344\\311\\352^\\271\\301'cZ\\011\\364\\0374$\\307fs+\\257\\377\\210l	2078745119021189833	\N	{"format":1,"id":"4711"}
enrolment	V\\034\\265K7<\\223\\252\\315|\\372\\213\\234\\235\\314@\\031,\\333\\327\\242\\005zG\\315\\235\\347\\215UD\\322\\236	98332153737623189	\N	{"format":1,"user":"guessed-code","factor":"totp","content":{"key":"test","data":"v6xgJ7wshCKh7gqoUKgsAD+umgIDRGztRDdUnhdCXdII0AbWWAOe2u3iQ+FWZHKP+uQvnBHzRD/7ChtRYy1eea2kRG+GgIwB29eaYgHeD1HOZ6xyPpKMzZarsmsKo7P/6iG7sgQJwFIxR3bQN0bCO9qtdVOjZBKVs5zhsh7hFwAupHRjHKzr3tGIrptLUOMR+8MP9tDQrDBjJynClmgFqdXq7s8lmsZeXh4YqKKOJ5N3"}}
user	unencrypted	4819256815037822704	\N	{"format":1,"user":{"id":"unencrypted","name":"unencrypted","status":"ACTIVE"},"credentials":[{"name":"password","serial":14011589456889566339,"hash":"$argon2id$v=19$m=19456,t=2,p=1$e1HIiLGCP/0I4mMRbjDXmQ$qGVXpwSCVvCch/mIUDA5bQIyYHprGTmMx+Ijfcu5vsU","changed":"2026-12-25T11:00:38.645515609Z"}]}
user-name	\\272\\205c\\356\\254\\321\\031\\346\\232\\020%\\260j\\364\\376\\310\\227Z2D\\302\\3645E\\274\\213\\017+k\\370\\242\\025	5704897027904452829	\N	{"format":1,"id":"unencrypted"}
enrolment	Jy\\360\\003\\035\\031\\247\\327F\\235*'\\260\\202P\\366\\275.)A\\226jMe\\212\\025\\356\\000\\253\\363\\202\\260	3971289145023063698	\N	{"format":1,"user":"4711","factor":"totp","content":"{\\\\"key\\\\":{\\\\"secret\\\\":\\\\"3SN5WWP4BEATWF6T4QALLVTFF3AODVZ2\\\\",\\\\"shape\\\\":{\\\\"algorithm\\\\":\\\\"SHA1\\\\",\\\\"digits\\\\":6,\\\\"period\\\\":30}},\\\\"enrolled\\\\":\\\\"2026-12-25T11:00:38.729867636Z\\\\"}"}
enrolment	m\\305\\202\\334\\035AZ\\221\\242\\305\\302\\341{1\\305\\233F\\355U\\2373)\\373\\026\\027-\\354\\257)m\\230\\207	1837549925227502602	\N	{"format":1,"user":"alice","factor":"recovery-codes","content":{"key":"test","data":"kpgKet+bJwkO9jMoSeGidHgQN/thS4UjmxGr3R8crIYhvB9NpYb0+MjtJlPFmGae7oZMtbPD4CgWg/XoMjPA/sDPBQfZTdWXEg9RAHyms9A6svueXDfzErpglZyMEh9BiujMvvu1sxIkpojaKfiwb+kX+tq/zsEgBzS7Ul0W9FlKNvG03xceVUcItv/9lk8EKtwlK19mB5fhMZVHeKhtvvFLdax9"}}
ticket-key	\\001	-8077347846554499093	\N	;\\336\\317\\341\\331z\\272\\341\\216>nQ~O\\010A5\\346\\243\\275\\325\\336\\233\\320\\262\\321\\317}\\230\\026\\221\\252
password-failures	W\\260\\363\\354\\352\\211\\010\\271S\\014\\317#R\\361\\334\\216?]\\264\\017@\\201\\247/O\\370\\321\\006\\022\\261!\\222	5074234270155479985	\N	{"format":1,"credential":"password","soft":2,"hard":2,"last":"2026-12-25T11:00:39.048610001Z","is_final":false}
password-failures	\\375*\\240\\2511O9S\\233\\265\\212\\346\\0171\\333&|*ag\\203\\370\\177Q\\321/8\\353\\321{\\306\\242	-8667438764021040301	\N	{"format":1,"credential":"\\\\u0001totp","soft":2,"hard":2,"last":"2026-12-25T11:00:39.078212437Z","is_final":false}
key-ring	default	1904114382051949151	\N	{"v":1,"keys":[{"id":"ZkqLDJMfMkDKZPk29RRlh5WpMApDH-eoID4I8Hq8v3Q","algorithm":"RS256","signs_from":"2026-12-25T11:00:37.559765395Z","public":{"alg":"RS256","e":"AQAB","kid":"ZkqLDJMfMkDKZPk29RRlh5WpMApDH-eoID4I8Hq8v3Q","kty":"RSA","n":"v_ixNMiM-1-JP_45FtE10sjLHH8rvVqMs5kZamjF3Yv8uG_n6TGyWaZUl-l2gjlmnOM9tufaHuBGDGHpaq6zfMr-nyG-KFdihMMxHKfBf8Id_bOfUcL4IGSl2XeSE6lVV-Q6eNxlbr-MK52J-RzHlpJHwuD8Z6pQSLHgUvO0HUIGxnLu7euJB_Dlif2kFb70t4J4Zk4HArP3mYO_kEfmaeSy3Kr_y07VqHkJYp7O-JqYUmEM5l8mJoQzIGdxF5EpsNCszrgolTf1woqFtgNoCK5nGwMLiRAuhvirh50eYGKqFd88kg8ovklaaqGyjxGLiA2PIfOLEIP8NHO6N9u1FQ","use":"sig"},"private":"-----BEGIN PRIVATE KEY-----\\\\nMIIEvAIBADANBgkqhkiG9w0BAQEFAASCBKYwggSiAgEAAoIBAQC/+LE0yIz7X4k/\\\\n/jkW0TXSyMscfyu9WoyzmRlqaMXdi/y4b+fpMbJZplSX6XaCOWac4z2259oe4EYM\\\\nYelqrrN8yv6fIb4oV2KEwzEcp8F/wh39s59RwvggZKXZd5ITqVVX5Dp43GVuv4wr\\\\nnYn5HMeWkkfC4PxnqlBIseBS87QdQgbGcu7t64kH8OWJ/aQVvvS3gnhmTgcCs/eZ\\\\ng7+QR+Zp5LLcqv/LTtWoeQlins74mphSYQzmXyYmhDMgZ3EXkSmw0KzOuCiVN/XC\\\\nioW2A2gIrmcbAwuJEC6G+KuHnR5gYqoV3zySDyi+SVpqobKPEYuIDY8h84sQg/w0\\\\nc7o327UVAgMBAAECggEAAI1aESFMioKNVgJIrsCeS4NpViUlfo9unSuhD5XKj+cR\\\\nrIQh4iFS9oAMeT1iKmC441Wh/U8waOtTOEDl13k2KfM5hUKnFd2eemxHTWJMI65u\\\\nwKaOHEGXzhwMABKgeG8BwFV3N5bGselaIVv8JBvJlSzJiQ11nGS4g2UDlKl/yJ/B\\\\nNIO78nOwx8adFxDrlDi8TgxyvCBPT8VdbmI3RTpWE7Cnc0j7lMnTCF8PtRUtmHb8\\\\nHElMlDXb44cmYL8bevNnGoWntYDNENrd3ns9A6M6TPxHpepmweV5BxF86N9QP2a5\\\\naaQV9mdggnphqwl7KH62kCQYfRoUIczEy4R8Xj4+FwKBgQD/Q2OKKwAe2zpEHAxs\\\\nKC7oc0QfyS9tJefgIXBLmrbn53VaztxZGQ2oG+ZoLPNWUvsa5To/Vd/ZzCjI0fgF\\\\npPxVp4Cag3lu9ioERTSzaKlwVykPgL9FbaTvoSreo4tU7AsaG1KZr8EMXQCibHfJ\\\\n3AtKSPxG3qq8GhXbph1xrL59JwKBgQDAhomsfMqBTs9CHnreGfPU4MJf+3I1QQ5d\\\\nErLRvms7ln4XoJJl0Z5zOZn+CwunTpiY5iTy5iQr6ZVDD/usjpTBIAyIO50EyJFf\\\\ns4NSz2ZGLFGNqSLx1zOqz1/TMS12/5WbtJwdIFDxzAq6I/zTrnIk7LAAseCYzdJ/\\\\nO8qOLJOZYwKBgDAAWCOPWoJy704HiD5+f/OuWU0w4/4+dpArOZa+DU8ms2bUJ5OJ\\\\npovKU1WbvlapXBb+rClk2Kd4QOMiuOU21Uy2JvTnbFp1aAlNik+CivpZKZuEtnMz\\\\n3yRAxnL/hh/+E0hhgvLrnf3ZL1lb1FrdSjI571bUYH7m2N1pK3hI57lZAoGAFND3\\\\nJc1AYAbTZgTBqC4KLSQ4IASh7pwgH3QcHY2HLqQw8gEMkzG8/hxmSA+NrQNUgIOx\\\\nzwmPM6hH2T5rKdcowlDiygAYFCJThZN1SYjfOAsmrjhxbNCl53wQklco4Ur1NCat\\\\nEoEh/2Lebg3iEkk0UkW9KfYRoLPwZI1kc0bilp0CgYBbcmVJK1Ono+tFxSlJZoeF\\\\nALNje9s+jgrQ6cSwc+pD+dSlCSI9Xc8VIvsUEcwFdBoXFgCd5MOl+3f/CsPbBhfF\\\\nNwqT6tXjsTrRTmIiByxpZl1fqU2PPrw8vh0Wk4Dn7E5TwqlP0qI1r2d1t1fRhEXG\\\\n018ULMLdVF4O1wtgPXodyw==\\\\n-----END PRIVATE KEY-----\\\\n"},{"id":"yJhs4_n9xO_JzwPlU4ctYAvdrUmLOxSCfjp0F01mFRg","algorithm":"ES256","signs_from":"2037-01-01T11:00:39.155087153Z","public":{"alg":"ES256","crv":"P-256","kid":"yJhs4_n9xO_JzwPlU4ctYAvdrUmLOxSCfjp0F01mFRg","kty":"EC","use":"sig","x":"lTlTqKdhG_jwus7LPWyDaXg-3NKrwi6ZFvOwuyBLziI","y":"0xJRmigezdGJhUJDn7uNZSa8gpFmrzESHPOUnaW0evA"},"private":"-----BEGIN PRIVATE KEY-----\\\\nMIGHAgEAMBMGByqGSM49AgEGCCqGSM49AwEHBG0wawIBAQQgCvy5u1Gb0bafrM/k\\\\nzhDaOOXl2MCUUzjB+D5hk5ayUpuhRANCAASVOVOop2Eb+PC6zss9bINpeD7c0qvC\\\\nLpkW87C7IEvOItMSUZooHs3RiYVCQ5+7jWUmvIKRZq8xEhzzlJ2ltHrw\\\\n-----END PRIVATE KEY-----\\\\n"}]}
webflow-timeout	authorize_payment\\000\\000\\000\\001\\242\\254\\340\\274\\220V[\\334[\\011QR\\346	2635506085217528313	\N	{"format":1,"chore":{"Expire":"7060f0a8-e2c5-490f-93b2-fafea8927b2b"},"failures":0}
webflow-operation	\\306\\035O\\032PF\\260q\\243\\030\\225\\374\\004@\\321\\274\\276_\\3424\\004\\025/\\233\\353e\\034\\275H\\177\\310\\326	4178303186843861271	2114420439223515	{"format":1,"id":"7060f0a8-e2c5-490f-93b2-fafea8927b2b","name":"authorize_payment","data":"A1*A48.50EUR*IDE89370400440532013000***NOrder 1042","external_name":null,"external_id":null,"form":{"title":null,"greeting":null,"summary":null,"config":[],"banners":[],"parameters":[{"type":"AMOUNT","id":"operation.amount","amount":48.50,"currency":"EUR","currencyId":"operation.currency"},{"type":"KEY_VALUE","id":"operation.account","value":"DE89370400440532013000","valueFormatType":"ACCOUNT"},{"type":"KEY_VALUE","id":"operation.note","value":"Order 1042","valueFormatType":"TEXT"}],"dynamicDataLoaded":false,"userInput":{}},"application":null,"user":"alice","organization":null,"account_status":null,"status":"DONE","description":null,"created":"2026-12-25T11:00:39.215559974Z","expires":"2026-12-25T11:05:39.223515412Z","steps":[],"chosen":null,"history":[{"authMethod":"INIT","requestAuthStepResult":"CONFIRMED","authResult":"CONTINUE","authStepResultDescription":null,"authInstruments":[],"mobileTokenActive":false,"powerAuthOperationId":null,"paAuthenticationContext":null},{"authMethod":"USERNAME_PASSWORD_AUTH","requestAuthStepResult":"AUTH_FAILED","authResult":"CONTINUE","authStepResultDescription":null,"authInstruments":[],"mobileTokenActive":false,"powerAuthOperationId":null,"paAuthenticationContext":null},{"authMethod":"USERNAME_PASSWORD_AUTH","requestAuthStepResult":"CONFIRMED","authResult":"DONE","authStepResultDescription":null,"authInstruments":[],"mobileTokenActive":false,"powerAuthOperationId":null,"paAuthenticationContext":null}],"binding":null,"reviewed":false,"sca":false,"token_active":false,"pending":{"method":null,"claim":null,"way":null,"relief":null,"code":null,"asked":false,"token":null},"fraud_actions":[]}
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
